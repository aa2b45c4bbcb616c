import { describe } from "node:test";
import { LONG } from "../../support/long.js";
import { Bucket } from "../../support/sweep/places.js";
import { sweep } from "../../support/sweep/sweep.js";

describe("no injected fault loses a dataset in a bucket [long]", () => sweep(Bucket, LONG ? 1 : 0.02));
