import { describe } from "node:test";
import { LONG } from "../../support/long.js";
import { Folder } from "../../support/sweep/places.js";
import { sweep } from "../../support/sweep/sweep.js";

describe("no injected fault loses a dataset in a folder [long]", () => sweep(Folder, LONG ? 1 : 0.02));
