// What --hashtag matches: a whole hashtag, or with a `*` at its end, every hashtag with that prefix.

import { hashtagsOf } from "../tables/changesets/derived/hashtags.js";
import { literal } from "./statements.js";

function parse(pattern: string): { text: string; isPrefix: boolean } {
  const isPrefix = pattern.endsWith("*");
  return { text: isPrefix ? pattern.slice(0, -1) : pattern, isPrefix };
}

/** False if the rules could never give such a hashtag, as with `50%`. */
export function canMatch(pattern: string): boolean {
  const { text, isPrefix } = parse(pattern);
  const example = isPrefix ? `${text}a` : text;
  return hashtagsOf(example, "")[0] === example;
}

/** SQL that is true if the list has a hashtag that matches any of the patterns. */
export function hasHashtagSql(list: string, patterns: readonly string[]): string {
  const parsed = patterns.map(parse);
  const names = parsed.filter(({ isPrefix }) => !isPrefix).map(({ text }) => literal(text));
  // The Greek sigma has another lower case at the end of a word, and the end of a prefix need not be that.
  const prefixTests = parsed
    .filter(({ isPrefix }) => isPrefix)
    .map(({ text }) => `starts_with(replace(tag, 'ς', 'σ'), ${literal(text.replaceAll("ς", "σ"))})`);
  const tests = names.length > 0 ? [`tag IN (${names.join(", ")})`, ...prefixTests] : prefixTests;
  return `len(list_filter(${list}, lambda tag: ${tests.join(" OR ")})) > 0`;
}

/** SQL that is false for most texts that have no such hashtag, and costs far less than the rule. */
export function mayHaveHashtagSql(text: string, patterns: readonly string[]): string {
  const wanted = patterns.map((pattern) => parse(pattern).text);
  // Beyond ASCII, DuckDB's lower case sometimes differs from JavaScript's.
  if (!wanted.every((each) => /^[ -~]+$/.test(each))) return `${text} <> ''`;
  // U+0307 is the dot of a decomposed İ, which the rule drops.
  return wanted.map((each) => `contains(replace(lower(${text}), chr(775), ''), ${literal(each)})`).join(" OR ");
}
