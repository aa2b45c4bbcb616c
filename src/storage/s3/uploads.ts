// Uploads files to a bucket, in bounded memory and with no local disk.
//
// A file's bytes wait in memory until they fill a part. Only the last part may be small, so a thousand files could have
// gigabytes waiting. Above a limit, the waiting bytes of the least recently written file are parked in a temporary
// object, and fetched again when their part is uploaded.
import type { BucketClient } from "./client.js";

const WAITING_BYTES = 48 * 1024 * 1024;
const SENDING_BYTES = 48 * 1024 * 1024;
const REQUESTS = 8;

export interface Upload {
  hasEnded: boolean;
  /** Waits for all that has been sent, and reports a failure. */
  settled(): Promise<void>;
  park(): Promise<void>;
  abandon(): Promise<void>;
}

export class Uploads {
  /** The uploads that have not been flushed or discarded, by key. */
  readonly writers = new Map<string, Upload>();
  /** The bytes that each upload has in memory, the least recently written first. */
  private readonly waiting = new Map<Upload, number>();
  private waitingBytes = 0;
  private readonly sending = new Set<Promise<unknown>>();
  private sendingBytes = 0;
  /** The first failure of any file. It makes the next write to any other file fail, so that the run ends soon. */
  firstError?: unknown;

  constructor(readonly client: BucketClient) {}

  /** Waits for the files that have ended, and reports a failure of any. */
  async flush(): Promise<void> {
    for (const [key, writer] of [...this.writers]) {
      if (!writer.hasEnded) continue;
      await writer.settled();
      this.writers.delete(key);
    }
  }

  /** Cancels the uploads in progress below a prefix. Objects that are already complete stay. */
  async abandon(prefix: string): Promise<void> {
    await Promise.allSettled([...this.writers].map(([key, writer]) => key.startsWith(prefix) && writer.abandon()));
    this.firstError = undefined;
  }

  noteWaiting(writer: Upload, bytes: number): void {
    this.waitingBytes += bytes - (this.waiting.get(writer) ?? 0);
    this.waiting.delete(writer);
    if (bytes > 0) this.waiting.set(writer, bytes);
  }

  async makeRoom(): Promise<void> {
    while (this.waitingBytes > WAITING_BYTES) {
      // A small remainder is not worth three requests.
      const worthwhile = this.waitingBytes / this.waiting.size / 2;
      for (const [writer, bytes] of this.waiting) {
        if (bytes < worthwhile) continue;
        await writer.park();
        break;
      }
    }
  }

  /** Resolves when `send` has been started. This applies backpressure to a writer while the network is behind. */
  async start(bytes: number, send: () => Promise<unknown>): Promise<void> {
    while (this.sending.size >= REQUESTS || this.sendingBytes + bytes > SENDING_BYTES) await Promise.race(this.sending);
    this.sendingBytes += bytes;
    const sent: Promise<unknown> = send().finally(() => {
      this.sending.delete(sent);
      this.sendingBytes -= bytes;
    });
    this.sending.add(sent);
  }
}
