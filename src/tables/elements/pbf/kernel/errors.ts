// Error codes for an invalid block. ../kernel-host.ts has the message for each.
export const PAST_END: u32 = 1;
export const BAD_NUMBER: u32 = 2;
export const BAD_WIRE_TYPE: u32 = 3;
export const SHORT_LIST: u32 = 4;
export const EXTRA_LOCATIONS: u32 = 5;
export const NO_STRING: u32 = 6;
export const NO_ID: u32 = 7;
export const BAD_MEMBER_TYPE: u32 = 8;
export const BAD_TIME: u32 = 9;
export const TOO_LARGE: u32 = 10;

export let errorCode: u32 = 0;
/** The invalid number, where there is one. */
export let errorValue: i64 = 0;

/** Ends the call with a trap. A trap that leaves `errorCode` at zero is a bug in the kernel. */
export function fail(cause: u32, number: i64 = 0): void {
  errorCode = cause;
  errorValue = number;
  unreachable();
}

export function clearError(): void {
  errorCode = 0;
}
