import { command, event, extension, job, type LoopStatus, listen, loop, type Member, type ScheduledJob } from "edgecog";
import { typeOf } from "./expect.ts";

const sold = event<{ price: number }>("sold");
const bank = extension({ name: "bank", exposes: { rate: 7 } });
const later = job("later", (_, data: { text: string }) => data);
const sends = job("sends", (ctx) => ctx.send("Hello"));
export const calls = job("calls", async (ctx) => {
  (await later.call(ctx, { text: "" }, { in: { guild: "1" } })).text satisfies string;
  (await sends.call(ctx, undefined, { in: "bot" })).channel_id satisfies string;
  // @ts-expect-error A model arrives as its raw, which has no methods.
  (await sends.call(ctx)).edit;
  // @ts-expect-error A channel is no scope.
  await later.list(ctx, { in: { channel: "1" } });
});
const daily = loop({
  name: "daily",
  at: "09:00",
  days: ["mon"],
  run: (_, info) => typeOf(info.iteration).is<number>(),
});

listen(sold, (_, payload) => typeOf(payload).is<{ price: number }>(), { filter: ({ price }) => price > 1 });

// @ts-expect-error A loop has one kind of schedule.
loop({ name: "both", every: "1h", at: "09:00", run() {} });
// @ts-expect-error An interval has no time zone.
loop({ name: "zoned", every: "1h", timezone: "UTC", run() {} });

command({
  name: "all",
  async run(ctx) {
    typeOf(ctx.use(bank)).is<{ rate: number }>();
    typeOf(ctx.adopt("member", {})).is<Member>();
    typeOf(await later.list(ctx)).is<ScheduledJob<{ text: string }>[]>();
    typeOf(await daily.status(ctx)).is<LoopStatus>();
    // @ts-expect-error The price is a number.
    await sold.emit(ctx, { price: "7" });
    // @ts-expect-error The text is missing.
    await later.schedule(ctx, "1h", {});
  },
});
