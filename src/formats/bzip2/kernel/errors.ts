// Error codes for an invalid block. ../kernel-decoder.ts has the message for each.
export const NEEDS_INPUT: i32 = -1;
export const RANDOMISED: i32 = -2;
export const BAD_TABLES: i32 = -3;
export const BAD_CODE: i32 = -4;
export const TOO_LARGE: i32 = -5;
export const BAD_ORIGIN: i32 = -6;
export const BAD_CRC: i32 = -7;
