import { randomUUID } from "node:crypto";
import { create, type MessageInitShape, toJsonString } from "@bufbuild/protobuf";
import { jetstream } from "@nats-io/jetstream";
import type { NatsConnection } from "@nats-io/transport-node";
import {
  DemandEventSchema,
  DowntimeEventSchema,
  ProgressEventSchema,
  ReceiptEventSchema,
  StockEventSchema,
} from "./gen/batchline/v1/events_pb.js";

const SCHEMAS = {
  demand: DemandEventSchema,
  receipt: ReceiptEventSchema,
  progress: ProgressEventSchema,
  downtime: DowntimeEventSchema,
  stock: StockEventSchema,
};
const PLANT_ID = /^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/;

/** Resolves to the event's id once JetStream has stored it. An event with no id is given one. */
export async function publishEvent<Type extends keyof typeof SCHEMAS>(
  nats: NatsConnection,
  plantId: string,
  type: Type,
  fields: MessageInitShape<(typeof SCHEMAS)[Type]>,
  subjectPrefix = "batchline",
): Promise<string> {
  if (!PLANT_ID.test(plantId)) {
    throw new Error(`${JSON.stringify(plantId)} is not a plant id; use letters, digits, "-" and "_"`);
  }
  const schema = SCHEMAS[type];
  const eventId = fields.eventId || randomUUID();
  const body = toJsonString(schema, create(schema, { ...fields, eventId }));
  await jetstream(nats).publish(`${subjectPrefix}.${plantId}.${type}`, body);
  return eventId;
}
