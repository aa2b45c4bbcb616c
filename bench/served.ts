// Runs file-server.ts in a process of its own, because timing a command blocks this one.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { json } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

interface Sent {
  requests: number;
  bytes: number;
}

export interface Served {
  url: string;
  /** Another host, which redirects to `url`. */
  redirecting: string;
  /** What has been sent since the last call. */
  takeSent(): Promise<Sent>;
}

export async function withServer(
  folder: string,
  bytesPerSecond: number,
  use: (served: Served) => Promise<void> | void,
): Promise<void> {
  const program = fileURLToPath(new URL("file-server.js", import.meta.url));
  const server = spawn(process.execPath, [program, folder, String(bytesPerSecond)], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  try {
    const [redirecting, url] = String(await once(server.stdout, "data"))
      .trim()
      .split(" ");
    async function takeSent(): Promise<Sent> {
      const [response] = await once(get(url, { agent: false }), "response");
      return (await json(response)) as Sent;
    }
    await use({ url, redirecting, takeSent });
  } finally {
    server.kill();
  }
}
