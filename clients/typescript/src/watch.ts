import { setTimeout as sleep } from "node:timers/promises";
import { type Client, Code, ConnectError } from "@connectrpc/connect";
import type { TrackingService } from "./gen/batchline/v1/tracking_pb.js";

type Watch = Client<typeof TrackingService>["watchSchedule"];

/** Well within the minute after which proxies end a quiet stream. */
const HEARTBEAT = { seconds: 15n };
const PAUSES_MS = [500, 1000, 2000, 4000, 8000, 15000];
/** How proxies and dead connections end a stream. From the service itself, these are final. */
const BROKEN = [Code.Internal, Code.Unknown, Code.Canceled, Code.Aborted, Code.InvalidArgument];

/** A watch that resumes where it broke off. Once it has been open, it never gives up. */
export function resuming(watch: Watch): Watch {
  return async function* (request, options) {
    const plantId = request.plantId;
    const heartbeat = request.heartbeat ?? HEARTBEAT;
    let afterRevision = request.afterRevision;
    let failures = 0;
    let wasOpen = false;
    for (;;) {
      try {
        for await (const update of watch({ plantId, afterRevision, heartbeat }, options)) {
          failures = 0;
          wasOpen = true;
          if (!update.current) continue;
          afterRevision = update.current.revision;
          yield update;
        }
        return;
      } catch (thrown) {
        const error = ConnectError.from(thrown);
        const isBroken = BROKEN.includes(error.code) && !error.metadata.has("x-request-id");
        const hasTriedEnough = failures === PAUSES_MS.length && !wasOpen;
        const isFinal = !isBroken && error.code !== Code.Unavailable;
        if (isFinal || hasTriedEnough || options?.signal?.aborted) throw thrown;
        const pauseMs = PAUSES_MS[Math.min(failures++, PAUSES_MS.length - 1)];
        await sleep(pauseMs, undefined, { signal: options?.signal }).catch(() => {
          throw thrown;
        });
      }
    }
  };
}
