// A pushed extension that speaks format 1 by itself, as every stored one does. Never edit it.
import { WorkerEntrypoint } from "cloudflare:workers";

const command = { description: "", help: "", aliases: [], examples: [], checks: [], params: [], subcommands: [] };
const flags = { hidden: false, strict: false, runBeforeSubcommands: false, enabled: true };
const lists = {
  checks: [],
  listeners: [],
  components: [],
  tasks: [],
  stores: [{ name: "stamps.count", per: "guild", initial: 0 }],
};

async function stamp({ channel_id, guild_id }, call) {
  const slot = { scope: `guild:${guild_id}`, store: "guild:stamps.count", id: "" };
  const count = await call("update", slot, "add", { "~fn": -1 });
  await call("sleep", 3_600_000);
  const body = JSON.stringify({ content: `Stamp ${count}` });
  await call("request", { method: "POST", fullRoute: `/channels/${channel_id}/messages`, body });
}

export default class extends WorkerEntrypoint {
  describe() {
    const commands = [{ ...command, ...flags, name: "stamp", read: { "~fn": 0 }, run: { "~fn": 1 } }];
    return { ...lists, format: 1, name: "stamps", description: "", loaded: true, commands };
  }

  open() {
    const [outbox, answers] = [[], []];
    return async ({ messages }) => {
      for (const { invoke, fn, context, args, settle, outcome } of messages) {
        const end = (value) => outbox.push({ ended: invoke, outcome: { value } });
        const call = (name, ...values) =>
          new Promise((resolve) =>
            outbox.push({ call: answers.push(resolve) - 1, within: invoke, name, args: values }),
          );
        if (settle !== undefined) answers[settle](outcome.value);
        else if (fn === -1) end(String(Number(args[0].value) + 1));
        else stamp(context.data.source.message, call).then(end);
      }
      await scheduler.wait(0);
      return { messages: outbox.splice(0), named: [], hasRaced: false, hasReadClock: false };
    };
  }
}
