// Finds the proxy that the environment names for a URL, by curl's rules.
import { BlockList, isIP } from "node:net";
import { failure } from "../../base/errors.js";
import { hasScheme } from "../source.js";

/** curl's default port for an HTTP proxy. A proxy from npm's settings keeps npm's default, which is 80. */
const DEFAULT_PORT = "1080";

type Environment = Record<string, string | undefined>;

/** Undefined if the connection is direct. */
export function proxyFor(url: URL, environment: Environment = process.env): URL | undefined {
  const scheme = url.protocol.slice(0, -1);
  // npm passes its own settings on to the scripts that it runs.
  const proxy = firstSet(environment, [
    `${scheme}_proxy`,
    "all_proxy",
    `npm_config_${scheme}_proxy`,
    "npm_config_proxy",
  ]);
  const exceptions = firstSet(environment, ["no_proxy", "npm_config_no_proxy"])?.value.split(/[\s,]+/) ?? [];
  if (!proxy || exceptions.some((entry) => covers(entry.toLowerCase(), url))) return undefined;
  return parseProxy(proxy.name, proxy.value);
}

/** Lower case takes precedence. curl ignores HTTP_PROXY to protect CGI scripts, but this tool is not one. */
function firstSet(environment: Environment, names: string[]): { name: string; value: string } | undefined {
  return names
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => ({ name, value: environment[name]?.trim() ?? "" }))
    .find(({ value }) => value !== "");
}

/** The value may contain a password, so messages show only the variable's name. */
function parseProxy(name: string, value: string): URL {
  const text = hasScheme(value) ? value : `http://${value}`;
  if (!URL.canParse(text)) throw failure("usage", `${name} is not a valid URL`, "Set it to http://HOST:PORT.");
  const proxy = new URL(text);
  if (proxy.protocol !== "http:" && proxy.protocol !== "https:") {
    const advice = "Use an http(s) proxy, or download with curl and pass the file.";
    throw failure("usage", `${name} names a ${proxy.protocol.slice(0, -1)} proxy, which is not supported`, advice);
  }
  // `URL` drops a port of 80, so the text is checked instead.
  const hasPort = /^[^/]*\/\/[^/?#]*:\d+([/?#]|$)/.test(text);
  if (!hasPort && proxy.protocol === "http:" && !/^npm_/i.test(name)) proxy.port = DEFAULT_PORT;
  return proxy;
}

/**
 * An entry is `*`, a domain with its subdomains, an address or a network. Unlike in curl, `*suffix` and `:port` work
 * too.
 */
function covers(entry: string, url: URL): boolean {
  if (entry === "*") return true;
  const [, pattern = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const [host, name] = [url.hostname, pattern].map((text) => text.replace(/^\[|\]$|^\*?\.|\.$/g, ""));
  if (name.startsWith("*")) return host.endsWith(name.slice(1));
  if (isIP(host)) return isInNetwork(host, name);
  return name !== "" && (host === name || host.endsWith(`.${name}`));
}

function isInNetwork(address: string, network: string): boolean {
  const [family, width] = isIP(address) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const [base, bits = String(width)] = network.split("/");
  if (isIP(base) !== isIP(address) || !/^\d+$/.test(bits) || Number(bits) > width) return false;
  const list = new BlockList();
  list.addSubnet(base, Number(bits), family);
  return list.check(address, family);
}
