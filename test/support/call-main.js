// Runs the command line in the test's process, and collects what it prints.
import { AsyncLocalStorage } from "node:async_hooks";

/** The output of the command that is writing. Several commands may run concurrently. */
const currentOutput = new AsyncLocalStorage();
let running = 0;

for (const name of ["stdout", "stderr"]) {
  const stream = process[name];
  const write = stream.write.bind(stream);
  stream.write = (text, ...rest) => {
    const output = currentOutput.getStore();
    if (!output) return write(text, ...rest);
    output[name] += text;
    return true;
  };
}

/** Resolves to the same fields as a spawned command does. */
export async function callMain(args) {
  const { main } = await import("../../dist/cli/main.js");
  const output = { stdout: "", stderr: "" };
  running++;
  const code = await currentOutput
    .run(output, () => main(args.map(String), new AbortController().signal))
    // An enabled AsyncLocalStorage slows down every promise in the process.
    .finally(() => --running === 0 && currentOutput.disable());
  return { code, signal: null, ...output };
}
