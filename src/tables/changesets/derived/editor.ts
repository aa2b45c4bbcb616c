// The editor's name and version, from the tag `created_by`.
import { EDITOR_ALIASES, nameFinder } from "./aliases.js";
import { hasEmailAddress, withPlainAddresses } from "./email.js";
import { piecesOf } from "./tag-values.js";

export interface Editor {
  name: string | null;
  version: string | null;
}

const NO_EDITOR: Editor = { name: null, version: null };
const knownName = nameFinder(EDITOR_ALIASES);

const JOSM = /^JOSM(?:$|[ /])/;
const JOSM_BUILD = /\((\d+)/;
/** JOSM's reverter plug-in sometimes replaces JOSM's name with its own. */
const JOSM_REVERTER = /^reverter(?:_plugin)?(?:$|\/)/;

const WEB_ADDRESS = /(?:\b(?:git|hg|svn|bzr)\+|(?<= )\+)?(?:https?|ftp|git|ssh|svn):\/\/([^\s/?#]*)(\S*)/i;
const EVERY_WEB_ADDRESS = new RegExp(WEB_ADDRESS, "gi");
/** What follows a host that has no scheme: a query, or a path. `upload.py/2` is a name and a version. */
const AFTER_HOST = /\?[\w-]+=\S*|(?<=\w\.[a-z]{2,24})(?::\d+)?\/(?!v?\.? ?\d)\S*/gi;
const REPOSITORY =
  /^(?:www\.)?(?:github\.com|raw\.githubusercontent\.com|code\.google\.com|gitlab\.[\w.-]+|codeberg\.org|bitbucket\.org|framagit\.org|git\.sr\.ht|sourceforge\.net)\/[^\s/]+\/([\w.@%+-]+)\S*/i;
const REPOSITORY_PAGE = /^[\w-]+\.(?:github\.io|gitlab\.io|codeberg\.page)\/(?![\w-]+\.html?\b)([\w.@%+-]+)\S*/i;

/** A name that is a host. A script's extension may look like a country's domain. */
const HOST =
  /^(?:[\w-]+\.)+(?:com|org|Com|Org|COM|ORG|net|info|app|dev|link|example|(?!cs|go|js|pl|py|rb|sh|ts)[a-z]{2})$/;
/** With a subdomain, any ending is taken for a domain. */
const LONG_HOST = /^(?:[\w-]+\.){2,}[a-z]{3,}$/;

/** An account on a social network, as in `by @name` or `@name@host.example`. It is dropped. */
const HANDLE =
  /(?:\b(?:(?:made|created) )?(?:by|from|via) )?(?<![^\s([{])@[\p{L}_][\p{L}\p{M}\w-]*(?:@[\w.-]+)?(?![^\s,;)\]}])/giu;
const WORD = /[^\s;()[\]{}]+/g;
/** As in `tool@1.2.3`, which is not an e-mail address. */
const AT_VERSION = /@(?=v?\d+\.\d+(?:\.\d+)?(?:\s|$))/g;

const BRACKETS = /[([{（]([^)\]}）]*)[)\]}）]?/g;
const VERSION_IN_BRACKETS = /^v?(\d+$|\d+\.\d[^\s,;]*)/i;
/** After a hyphen or an underscore, a plain number is more likely a part of the name, as in `covid-19`. */
const VERSION = /(?:[ /](?:v\.? ?|version )?|[-_](?:v|(?=\d+\.\d)))(\d[^\s()[\]]*)/i;
const PLATFORM = "(?:android|ios|ipados|iphone|ipad|linux|mac(?: ?os(?: x)?)?|windows(?: phone)?)";
const PLATFORMS = new RegExp(`[ /](?:for |on )?${PLATFORM}(?:(?: ?[/,&+] ?| and | )${PLATFORM}){0,7}(?: app)?$`, "i");
const LAST_SEPARATORS = /[ /,:<|–—-]{1,8}$/;

export function editorOf(tag: string): Editor {
  const createdBy = withPlainAddresses(tag).replace(HANDLE, "");
  const pieces = piecesOf(createdBy);
  // Plug-ins put their own names before or after JOSM's, whose "1.5" never changes.
  const josm = pieces.find((piece) => JOSM.test(piece));
  if (josm) return { name: "JOSM", version: JOSM_BUILD.exec(maskAddresses(josm))?.[1] ?? null };
  const [first = ""] = piecesOf(createdBy.replace(BRACKETS, (_, content: string) => versionOrMark(content)));
  if (JOSM_REVERTER.test(first)) return { name: "JOSM", version: null };

  const text = maskAddresses(withoutUrls(first.replace(/\s+/g, " ").replace(/^(?:\(@?| )+/, ""))).replace(
    AFTER_HOST,
    "",
  );
  const version = VERSION.exec(text);
  const [beforeBrackets] = text.slice(0, version?.index).split("(", 1);
  const name = beforeBrackets.replace(LAST_SEPARATORS, "").replace(PLATFORMS, "").replace(LAST_SEPARATORS, "");
  if (name === "" || name.includes("@")) return NO_EDITOR;
  // Without a version, the text beside an address is probably a person's name.
  if (!version && (text.includes("@") || pieces.some(hasEmailOutsideUrls))) return NO_EDITOR;
  return { name: standardName(name), version: version?.[1] ?? null };
}

/** A host gets the same name with and without its `https://`. */
function standardName(name: string): string {
  const plain = (HOST.test(name) || LONG_HOST.test(name) ? name.toLowerCase() : name).replace(/^www\.(?=.*\.)/, "");
  return knownName(plain) ?? plain;
}

function hasEmailOutsideUrls(text: string): boolean {
  return hasEmailAddress(text.replace(EVERY_WEB_ADDRESS, ""));
}

/** Brackets end the name. Their content is dropped, unless it is the version. An address leaves its `@`. */
function versionOrMark(content: string): string {
  if (content.includes("@")) return "(@";
  const version = VERSION_IN_BRACKETS.exec(content)?.[1];
  return version ? ` ${version} ` : "(";
}

/** A URL at the start names the tool, by its repository or its host. A later URL ends the text. */
function withoutUrls(text: string): string {
  const url = WEB_ADDRESS.exec(text);
  const leading = url?.index === 0 ? hostOf(url[1]) + url[2] : "";
  const [rest] = text.slice(url?.index === 0 ? url[0].length : 0).split(WEB_ADDRESS, 1);
  const repository = REPOSITORY.exec(leading || rest) ?? REPOSITORY_PAGE.exec(leading || rest);
  if (repository) return repository[1].replace(/\.git$/, "") + (leading + rest).slice(repository[0].length);
  return leading.split(/[/?#]/, 1)[0] + rest;
}

function hostOf(authority: string): string {
  return authority
    .slice(authority.lastIndexOf("@") + 1)
    .replace(/:\d*$/, "")
    .toLowerCase();
}

/**
 * Replaces each word that may be an e-mail address by `@`, so that no part of it is mistaken for a name or a version.
 */
function maskAddresses(text: string): string {
  return text.replace(AT_VERSION, " ").replace(WORD, (word) => (word.includes("@") ? "@" : word));
}
