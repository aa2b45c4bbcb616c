// Stage 3: shortcuts through repeated text.
//
// The rows of a run lead to neighbouring rows, called its image. Where the image is in a run again, the rows have two
// bytes in common, and so on. In XML most rows are in long runs, which spell its markup. So a range of rows is followed
// as one for as long as it stays in long runs, and its first rows then get links to where it came out, with a token for
// all the text on the way. Such a shortcut is called a tunnel. Tunnels save two of every three steps of the walk.
//
// A tunnel is a true shortcut, so the text is right however many are dug. It passes only under rows of long runs.
// Digging starts at rows that no long run leads to, and starts again where a token is full. The links are a
// permutation, so it cannot come back to a row without passing its start: no row is dug twice.
import { RANK_UNIT, rowAfter } from "./links";
import { END, LINK, longRunFrom, longRunsEnd, RUN_BYTES, START } from "./long-runs";
import {
  ENTRANCES,
  IMAGE_ENDS,
  LINKS,
  LONG_RUNS,
  TOKEN_BASES,
  TOKEN_LENGTHS,
  TOKEN_TEXTS,
  TOKENS,
  TUNNEL_ROWS,
  TUNNEL_TEXT,
} from "./memory";

/** A token's text is one vector, and is aligned to the end of that vector. */
const MAX_LENGTH: u32 = 16;
const NO_TOKEN: u32 = 0;

let entrancesEnd: u32 = 0;
let nextToken: u32 = 0;

export function buildByteTokens(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    store<u32>(TOKEN_LENGTHS + byte * 4, 1);
    store<u8>(TOKEN_TEXTS + byte * 16 + 15, byte);
  }
}

export function digTunnels(rows: u32): void {
  nextToken = 256;
  findEntrances(rows);
  while (entrancesEnd > ENTRANCES && nextToken < TOKENS) {
    entrancesEnd -= 8;
    const from = load<u32>(entrancesEnd);
    dig(from, load<u32>(entrancesEnd, 4), from, 0);
  }
}

/** The gaps between the images of the long runs. The images of one byte come in the order of their rows. */
function findEntrances(rows: u32): void {
  entrancesEnd = ENTRANCES;
  memory.copy(IMAGE_ENDS, TOKEN_BASES, 256 * 4);
  for (let run = LONG_RUNS; run < longRunsEnd; run += RUN_BYTES) {
    const link = load<u32>(run, LINK);
    const imageEnd = IMAGE_ENDS + (link % RANK_UNIT) * 4;
    addEntrance(load<u32>(imageEnd), rowAfter(link));
    store<u32>(imageEnd, rowAfter(link) + load<u32>(run, END) - load<u32>(run, START));
  }
  for (let byte: u32 = 0; byte < 256; byte++) {
    addEntrance(load<u32>(IMAGE_ENDS + byte * 4), byte < 255 ? load<u32>(TOKEN_BASES + byte * 4, 4) : rows);
  }
}

function addEntrance(from: u32, until: u32): void {
  if (until - from < TUNNEL_ROWS) return;
  store<u32>(entrancesEnd, from);
  store<u32>(entrancesEnd, until, 4);
  entrancesEnd += 8;
}

/** The rows from `entrance` on have led to the rows `from` up to `until`, over the last `length` bytes of TUNNEL_TEXT. */
function dig(from: u32, until: u32, entrance: u32, length: u32): void {
  // It may wrap around, and does so again when it is added to a row.
  const back = entrance - from;
  let token = NO_TOKEN;
  let rest = from;
  if (length === MAX_LENGTH) addEntrance(from, until);
  else {
    for (let run = longRunFrom(from); load<u32>(run, START) < until; run += RUN_BYTES) {
      const start = max(from, load<u32>(run, START));
      const end = min(until, load<u32>(run, END));
      if (end - start < TUNNEL_ROWS) continue;
      if (start > rest) token = comeOut(rest, start, rest + back, length, token);
      rest = end;
      const link = load<u32>(run, LINK);
      const image = rowAfter(link) + start - load<u32>(run, START);
      store<u8>(TUNNEL_TEXT + 15 - length, link);
      dig(image, image + end - start, start + back, length + 1);
    }
  }
  if (until > rest) comeOut(rest, until, rest + back, length, token);
}

/**
 * Links the rows from `entrance` on to the rows `from` up to `until`. Returns the token, which it creates if it is
 * given none.
 */
function comeOut(from: u32, until: u32, entrance: u32, length: u32, token: u32): u32 {
  if (token === NO_TOKEN) {
    // The plain links stay if a tunnel would save nothing, or can have no token.
    if (length < 2 || nextToken === TOKENS) return NO_TOKEN;
    token = nextToken++;
    store<u32>(TOKEN_LENGTHS + token * 4, length);
    v128.store(TOKEN_TEXTS + token * 16, v128.load(TUNNEL_TEXT));
  }
  for (let row = from; row < until; row++) store<u32>(entrance++ * 4, row * RANK_UNIT + token, LINKS);
  return token;
}
