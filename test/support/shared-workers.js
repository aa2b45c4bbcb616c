// Lets all worker pools in this process share their threads, because starting a thread costs more than most tests' work.
// A pool gets stand-ins for its workers. Each job runs on a real thread, which is kept for the next job of any pool.
import { EventEmitter, once } from "node:events";
import { syncBuiltinESMExports } from "node:module";
import threads from "node:worker_threads";

const RealWorker = threads.Worker;
const DIST = new URL("../../dist/", import.meta.url).href;
/** The threads without a job, by the URL of their module. */
const idleThreads = new Map();

/** The stand-ins that would keep a process alive if they were real workers. */
export const openWorkers = new Set();

class SharedWorker extends EventEmitter {
  /** The thread that runs this worker's job, if it has one. */
  #thread;
  #idle;
  #startThread;

  constructor(module, options) {
    super();
    // biome-ignore lint/correctness/noConstructorReturn: only the product's workers are shared
    if (!String(module).startsWith(DIST)) return new RealWorker(module, options);
    this.module = module;
    this.ref();
    if (!idleThreads.has(module.href)) idleThreads.set(module.href, []);
    this.#idle = idleThreads.get(module.href);
    this.#startThread = () => new RealWorker(module, options);
  }

  postMessage(...request) {
    const thread = this.#idle.at(-1) ?? this.#startThread();
    thread.postMessage(...request);
    this.#idle.pop();
    this.#thread = thread;
    thread.ref();
    for (const event of ["error", "exit"]) thread.on(event, (cause) => this.emit(event, cause));
    thread.once("message", (reply) => {
      if (this.#thread !== thread) return;
      this.#thread = undefined;
      thread.removeAllListeners("error").removeAllListeners("exit").unref();
      this.#idle.push(thread);
      this.emit("message", reply);
    });
  }

  /** A job that is still running gets a moment to end, which saves its thread. Otherwise it is really stopped. */
  async terminate() {
    this.unref();
    if (this.#thread) await once(this, "message", { signal: AbortSignal.timeout(200) }).catch(() => {});
    const thread = this.#thread;
    this.#thread = undefined;
    await thread?.terminate();
  }

  ref() {
    openWorkers.add(this);
  }

  unref() {
    openWorkers.delete(this);
  }
}

threads.Worker = SharedWorker;
syncBuiltinESMExports();
