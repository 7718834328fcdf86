// What an MES does: schedule, report a late delivery, receive the revision.
// With `batchline serve` running: node dist/mes-example.js 127.0.0.1:50051 nats://127.0.0.1:4222
import { create } from "@bufbuild/protobuf";
import { timestampFromMs } from "@bufbuild/protobuf/wkt";
import { connect as connectToNats } from "@nats-io/transport-node";
import { connect, publishEvent, ScheduleProblemSchema } from "./client.js";

const [address, natsUrl] = process.argv.slice(2);
if (!natsUrl) throw new Error("usage: node dist/mes-example.js HOST:PORT NATS_URL");

const HOUR_MS = 3_600_000;
const plantId = "typescript-example";
const startMs = (Math.floor(Date.now() / HOUR_MS) + 24) * HOUR_MS;
const atHour = (hour: number) => timestampFromMs(startMs + hour * HOUR_MS);
const oven = { unit: "Oven", hoursPerQuantity: 0.5 };
const problem = create(ScheduleProblemSchema, {
  startTime: atHour(0),
  plant: {
    defaultChangeover: { seconds: 3600n },
    tasks: [
      {
        name: "Bake brownies",
        modes: [oven],
        inputs: [{ material: "Cocoa", fraction: 0.25 }],
        outputs: [{ material: "Brownies", fraction: 1 }],
      },
      { name: "Bake scones", modes: [oven], outputs: [{ material: "Scones", fraction: 1 }] },
    ],
  },
  orders: [
    { id: "O-1", material: "Brownies", quantity: 8, dueTime: atHour(6) },
    { id: "O-2", material: "Scones", quantity: 6 },
  ],
  receipts: [{ id: "R-1", material: "Cocoa", quantity: 2 }],
});

const { solver, tracking } = connect(address, { token: process.env.BATCHLINE_TOKEN });
const deadline = { timeoutMs: 60_000 };
const response = await solver.schedule({ problem }, deadline);
console.log(`scheduled: ${response.summary?.objective} h`);

const first = await tracking.trackPlant({ plantId, problem }, deadline);
const nats = await connectToNats({ servers: natsUrl });
const lateCocoa = { receiptId: "R-1", material: "Cocoa", quantity: 2, arrivalTime: atHour(7) };
await publishEvent(nats, plantId, "receipt", lateCocoa);
await nats.close();

// A watch gets no deadline: its timer would keep Node running after the loop is left.
const watching = new AbortController();
const watch = { plantId, afterRevision: first.current?.revision };
for await (const { current } of tracking.watchSchedule(watch, { signal: watching.signal })) {
  console.log(`revised: ${current?.summary?.objective} h`);
  for (const unmet of current?.change?.newlyUnmetOrders ?? []) {
    console.log(`${unmet.order?.id} is late: ${unmet.cause}`);
  }
  break;
}
watching.abort();
await tracking.untrackPlant({ plantId }, deadline);
