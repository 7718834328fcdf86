import type { SecureClientSessionOptions } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { type Client, Code, ConnectError, createClient, type Interceptor } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";
import { BatchlineService } from "./gen/batchline/v1/service_pb.js";
import { TrackingService } from "./gen/batchline/v1/tracking_pb.js";
import { resuming } from "./watch.js";

export * from "./events.js";
export * from "./gen/batchline/v1/common_pb.js";
export * from "./gen/batchline/v1/events_pb.js";
export * from "./gen/batchline/v1/plan_pb.js";
export * from "./gen/batchline/v1/plant_pb.js";
export * from "./gen/batchline/v1/policy_pb.js";
export * from "./gen/batchline/v1/schedule_pb.js";
export * from "./gen/batchline/v1/service_pb.js";
export * from "./gen/batchline/v1/tracking_pb.js";
export * from "./gen/batchline/v1/verify_pb.js";

export interface ConnectOptions {
  token?: string;
  /** Turns TLS on; `ca`, `cert` and `key` as for Node's `http2.connect`. */
  tls?: SecureClientSessionOptions;
}

export interface Batchline {
  solver: Client<typeof BatchlineService>;
  tracking: Client<typeof TrackingService>;
}

const RETRY_PAUSES_MS = [500, 1000, 2000, 4000];

/** Clients for both services at HOST:PORT. Give a call its deadline with `{ timeoutMs }`. */
export function connect(address: string, options: ConnectOptions = {}): Batchline {
  const transport = createGrpcTransport({
    baseUrl: `${options.tls ? "https" : "http"}://${address}`,
    nodeOptions: options.tls,
    interceptors: [retryWhenUnavailable, sendToken(options.token)],
    // Pings find a connection that was dropped in silence.
    pingIntervalMs: 10_000,
    pingTimeoutMs: 10_000,
  });
  const tracking = createClient(TrackingService, transport);
  return {
    solver: createClient(BatchlineService, transport),
    tracking: { ...tracking, watchSchedule: resuming(tracking.watchSchedule) },
  };
}

function sendToken(token: string | undefined): Interceptor {
  return (next) => (request) => {
    if (token) request.header.set("authorization", `Bearer ${token}`);
    return next(request);
  };
}

const retryWhenUnavailable: Interceptor = (next) => async (request) => {
  // A stream's request can be read only once, so it cannot be sent again.
  for (const pauseMs of request.stream ? [] : RETRY_PAUSES_MS) {
    try {
      return await next(request);
    } catch (error) {
      if (ConnectError.from(error).code !== Code.Unavailable) throw error;
      await sleep(pauseMs, undefined, { signal: request.signal }).catch(() => {
        throw error;
      });
    }
  }
  return next(request);
};
