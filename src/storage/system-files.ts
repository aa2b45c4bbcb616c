// What an operating system or a file server puts into people's folders. It is never input, and no part of a dataset.

/** macOS writes `._NAME` beside each file on an exFAT or network drive. */
const SYSTEM_NAME =
  /(^|[/\\])(\._[^/\\]*|\.(DS_Store|Trashes|Trash-\d+|Spotlight-V100|TemporaryItems|fseventsd)|Icon\r|__MACOSX|Thumbs\.db|desktop\.ini|\$RECYCLE\.BIN|System Volume Information|@eaDir)($|[/\\])/i;

/** Whether a path is, or is below, such a file or folder. */
export function isSystemFile(path: string): boolean {
  return SYSTEM_NAME.test(path);
}
