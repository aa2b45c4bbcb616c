/** A spreadsheet takes text that starts with one of these for a formula. */
const FORMULA_START = /^[=+\-@\t\r]/;

/** One field, quoted as RFC 4180 says. Empty text is quoted too, to tell it from null. */
export function csvField(text: string): string {
  return text === "" || /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** A field of free text. Unless `isRaw`, an apostrophe keeps a spreadsheet from running it. */
export function csvText(text: string, isRaw: boolean): string {
  return csvField(!isRaw && FORMULA_START.test(text) ? `'${text}` : text);
}

export function csvHeader(names: readonly string[], isRaw: boolean): string {
  return `${names.map((name) => csvText(name, isRaw)).join(",")}\n`;
}
