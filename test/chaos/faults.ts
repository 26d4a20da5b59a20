import { rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** Each fault arms itself, and resolves once it has struck, so a fault that is counted has really happened. */
export function faultsOf({ stack, proxy, ledger, pushed, without, isHosted }) {
  const { discord, worker } = stack;
  // Each fault first strikes where a repeat is sure to show: a reminder's command, or a reply to a message.
  const hasStruck = new Set();
  const isFirstOf = (strike) => !hasStruck.has(String(strike)) && Boolean(hasStruck.add(String(strike)));
  const onNextBatch = (strike) =>
    new Promise((struck) => {
      const start = isFirstOf(strike) ? "!remind" : "!";
      proxy.onBatch = (forward, { deliveries }) => {
        if (!deliveries.some(({ events }) => events.some(({ data }) => data.content?.startsWith(start))))
          return forward();
        proxy.onBatch = undefined;
        return strike(forward).finally(struck);
      };
    });
  const onNextMessage = (strike) =>
    new Promise((struck) => {
      const isFirst = isFirstOf(strike);
      discord.intercept = (call, proceed) => {
        if (call.method !== "POST" || !/\/(messages|callback)$/.test(call.path)) return proceed();
        if (isFirst && !call.body?.message_reference) return proceed();
        discord.intercept = undefined;
        return strike(proceed).finally(struck);
      };
    });
  // A transfer asks for a name straight after its write to another scope, whose end is not yet saved.
  const onNextLookUp = (strike) =>
    new Promise((struck) => {
      discord.intercept = (call, proceed) => {
        if (!/^\/users\/\d+$/.test(call.path)) return proceed();
        discord.intercept = undefined;
        return strike().finally(struck);
      };
    });
  const deploy = () => {
    worker.bindings = { ...worker.bindings, EDITION: worker.bindings.EDITION === "2" ? "1" : "2" };
    return worker.restart();
  };
  const serverError = () => new Response("Internal Server Error", { status: 500 });

  const thenProceed = (strike) => () => onNextMessage((proceed) => Promise.resolve(strike()).then(proceed));
  const ofHosted = {
    "bridge evicted": thenProceed(() => worker.tool("evictBridge")),
    "bridge evicted after Discord acted": () =>
      onNextMessage((proceed) => proceed().finally(() => worker.tool("evictBridge"))),
    "gateway dropped": thenProceed(() => discord.gateway.drop()),
    "gateway dropped, and bridge evicted": thenProceed(() => discord.gateway.drop() ?? worker.tool("evictBridge")),
  };
  const ofNode = {
    // The batch in its hands dies with it, so only the journal has those events.
    "bridge killed": () =>
      onNextBatch(async () => {
        await stack.bridge.stop("SIGKILL");
        if (without === "journal") for (const suffix of ["", "-wal"]) rmSync(stack.journal + suffix, { force: true });
        stack.bridge = stack.spawnBridge();
        return serverError();
      }),
    "gateway dropped": () => onNextBatch(async (forward) => forward(discord.gateway.drop())),
    "acknowledgement lost": () => onNextBatch((forward) => forward().then(() => Promise.reject(new Error("lost")))),
    "batch repeated": () => onNextBatch((forward) => forward().then(forward)),
  };
  return {
    ...(isHosted ? ofHosted : ofNode),
    "workerd killed before Discord acted": () => onNextMessage(() => worker.restart().then(serverError)),
    "workerd killed after Discord acted": () =>
      onNextMessage((proceed) =>
        proceed()
          .then(() => worker.restart())
          .then(serverError),
      ),
    "workerd killed after a write to another scope": () => onNextLookUp(() => worker.restart().then(serverError)),
    // Once the bridge has let go of the command, only the scope's own alarm can bring its run back.
    "workerd killed under a run in a quiet guild": () =>
      new Promise((struck) =>
        ledger.inQuietGuild(async () => {
          while ((await stack.bridge.health()).journal.events > 0) await sleep(10);
          await worker.restart().finally(struck);
        }),
      ),
    "other code deployed": () => onNextMessage((proceed) => proceed().then(deploy).then(serverError)),
    "extension pushed": () => pushed.push(),
    "500 before Discord acted": () => onNextMessage(async () => serverError()),
    "500 after Discord acted": () => onNextMessage((proceed) => proceed().then(serverError)),
  };
}
