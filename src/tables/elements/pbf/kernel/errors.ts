// Why a block was refused. The host words each of these in ../kernel-host.ts.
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

export let fault: u32 = 0;
/** The number at fault, where there is one. */
export let culprit: i64 = 0;

/** Ends the call with a trap. A trap that leaves `fault` at zero is a defect of the kernel. */
export function fail(cause: u32, number: i64 = 0): void {
  fault = cause;
  culprit = number;
  unreachable();
}

export function clearFault(): void {
  fault = 0;
}
