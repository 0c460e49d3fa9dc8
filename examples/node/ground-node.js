// Sends a goal to a flight service and follows it to its end. Written from docs/interface.md.
//
//   node ground-node.js tcp://127.0.0.1:5555 sat '{"target": {"kind": "change", "da_km": 1}}'

import { randomUUID } from "node:crypto";
import { decode, encode } from "@msgpack/msgpack";
import { Dealer, Subscriber } from "zeromq";

const HELLO = { type: "hello", protocol: 1, role: "operator", name: "node-example" };
const PATIENCE_MS = 1000;
const TRIES = 60;

/** What a socket call gives, or null if it timed out. */
async function unlessSilent(call) {
  try {
    return await call;
  } catch (error) {
    if (error.code === "EAGAIN") return null;
    throw error;
  }
}

/** Sends a request, again if need be, until the answer of that type comes. */
async function ask(link, request, type) {
  for (let tries = 0; tries < TRIES; tries++) {
    await unlessSilent(link.send(encode(request)));
    for (let frames; (frames = await unlessSilent(link.receive())); ) {
      const answer = decode(frames[0]);
      if (answer.type === type) return answer;
      if (answer.type !== "refusal") continue;
      if (answer.code !== "no-hello") throw new Error(`refused: ${answer.reason}`);
      await link.send(encode(HELLO));
      break;
    }
  }
  throw new Error(`no ${type} from the service`);
}

function show(message) {
  const time = `${message.time_ns / 1e9} s`;
  if (message.type === "telemetry") {
    console.log(`${time}  ${message.mode}  mean a ${message.mean.a_m.toFixed(1)} m`);
  } else if (message.type === "event") {
    console.log(`${time}  ${message.name}: ${message.text}`);
  }
}

/** Prints one spacecraft's telemetry until its goal stops flying, and returns the goal's status. */
async function follow(link, feed, spacecraft, id) {
  const hasEnded = (status) => status.goal === id && status.state !== "flying";
  for (let askedAt = Date.now(); ; ) {
    const frames = await unlessSilent(feed.receive());
    if (frames) {
      const message = decode(frames[1]);
      if (message.spacecraft === spacecraft) show(message);
      if (message.type === "goal" && hasEnded(message)) return message;
    }
    // Publications can be lost, so now and then ask how things stand.
    if (Date.now() - askedAt >= PATIENCE_MS) {
      askedAt = Date.now();
      const { goals } = await ask(link, { type: "inquiry" }, "status");
      if (goals.some(hasEnded)) return goals.find(hasEnded);
    }
  }
}

async function main(endpoint, spacecraft, goal) {
  const options = {
    linger: 0,
    receiveTimeout: PATIENCE_MS,
    heartbeatInterval: 1000,
    heartbeatTimeout: 10000,
    receiveHighWaterMark: 0,
  };
  const link = new Dealer({
    ...options,
    immediate: true,
    routingId: randomUUID(),
    sendTimeout: PATIENCE_MS,
  });
  const feed = new Subscriber(options);
  try {
    link.connect(endpoint);
    const welcome = await ask(link, HELLO, "welcome");
    feed.connect(endpoint.replace(/\d+$/, welcome.telemetry_endpoint.split(":").pop()));
    feed.subscribe();

    const id = randomUUID();
    const action = { kind: "goal", ...JSON.parse(goal) };
    const telecommand = { type: "telecommand", id, spacecraft: [spacecraft], action };
    const result = await ask(link, telecommand, "result");
    if (!result.accepted) throw new Error(`rejected: ${result.reason}`);
    console.log(`goal accepted at ${result.time_ns / 1e9} s`);

    const { state, reason } = await follow(link, feed, spacecraft, id);
    console.log(`goal ${state} ${reason}`.trim());
    return state === "met" || state === "holding" ? 0 : 1;
  } finally {
    link.close();
    feed.close();
  }
}

if (process.argv.length !== 5) {
  console.error("usage: node ground-node.js ENDPOINT SPACECRAFT GOAL_AS_JSON");
  process.exitCode = 2;
} else {
  process.exitCode = await main(...process.argv.slice(2)).catch((error) => {
    console.error(error.message);
    return 1;
  });
}
