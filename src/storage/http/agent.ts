import http, { type Agent } from "node:http";
import https from "node:https";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";

/**
 * Node gives each of a host's addresses but the last 250 ms, which is less than a round trip for much of the world.
 * This allows for a lost packet too, and still leaves time for the next address if one is dead.
 */
const CONNECT_MILLIS = 2500;

/** @param timeout the seconds after which the whole request fails */
export function createAgent(url: URL, proxy: URL | undefined, timeout: number): Agent {
  const isSecure = url.protocol === "https:";
  const autoSelectFamilyAttemptTimeout = Math.ceil(Math.min(CONNECT_MILLIS, (timeout * 1000) / 2));
  const options = { keepAlive: true, autoSelectFamilyAttemptTimeout };
  if (!proxy) return new (isSecure ? https : http).Agent(options);
  return isSecure ? new HttpsProxyAgent(proxy, options) : new HttpProxyAgent(proxy, options);
}
