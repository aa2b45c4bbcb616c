// Loaded before the command, to make it seem that a person is at a terminal.
import { syncBuiltinESMExports } from "node:module";
import tty from "node:tty";

tty.isatty = () => true;
syncBuiltinESMExports();
