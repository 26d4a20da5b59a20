// The kinds of step that generated handlers are made of. To give the simulator a new kind, add it here.
//
// `weight` says how often the kind is picked, and `needs` what the place must offer. `make` draws the step's details.
// A new kind gets the next `generation`, so that the seeds in failed-seeds.ts keep their programs.
// `print` gives its code, in which `run` tells the witness (checks/witness.ts) what the handler does and sees.

const SLEEPS = [20, 400, 900, 1500, 5000, 12_000, 40_000, 180_000];
const SHORT_SLEEPS = SLEEPS.slice(0, 4);
/** A wait outlasts the longest time for which a fault keeps the bridge away. */
export const WAIT_MS = 150_000;

const sleepFor = ({ random, place }) => random.pick(place.isBrief ? SHORT_SLEEPS : SLEEPS);
const add = "(n) => n + 1";

/** The code that sends a message, with the step's key at the start of its text. */
function send({ words = "Hello", isReply }, { key, place }, fields = "") {
  const text = `run.text(${key}, "${words}")`;
  const content = fields ? `{ content: ${text}, ${fields} }` : text;
  if (!place.channel) return `ctx.send(${place.lobby}, ${content})`;
  return `ctx.${isReply ? "reply" : "send"}(${content})`;
}

/** The code that sends a question, and the code that waits for one answer to it. */
function question(step, at, from) {
  const { key, place } = at;
  const options = `timeout: ${WAIT_MS}${from ? `, from: ${from}` : ""}`;
  const button = 'components: rows(button({ id: "answer", label: "Answer" }))';
  const asked = `await ${send(step, at, step.by === "component" ? button : "")}`;
  const filter = `filter: ({ content }) => content.startsWith(\`answer \${run.key(${key})} \`)`;
  const channel = place.channel ? "" : `, channel: ${place.lobby}`;
  const where = step.by === "message" ? `${filter}${channel}` : "message: question";
  return { ask: `const question = ${asked};`, wait: `ctx.waitFor("${step.by}", { ${options}, ${where} })` };
}

const scopeIn = (random, { guilds, users }) =>
  random.pick(['"bot"', `{ user: "${users[0].id}" }`, ...guilds.map(({ guild }) => `{ guild: "${guild.id}" }`)]);

const ways = ({ random, place }) => random.pick(["message", "reaction", ...(place.guild ? ["component"] : [])]);

export const STEPS = {
  say: {
    weight: 10,
    make: ({ random }) => ({ words: "Hello", isReply: random.chance(0.5) }),
    print: (step, at) => `await ${send(step, at)};`,
  },
  edit: {
    weight: 2,
    make: () => ({ words: "Working" }),
    print: (step, at) => `await (await ${send(step, at)}).edit(run.text(${at.key}, "Done"));`,
  },
  react: {
    weight: 3,
    needs: ["message"],
    print: (_, { key }) => `await ctx.message.react(run.reacts(${key}, ctx.message));`,
  },
  dm: {
    weight: 1,
    needs: ["guild"],
    make: ({ random, stage }) => ({ user: random.pick(stage.users).id, words: "Psst" }),
    print: ({ user, words }, { key }) =>
      `await (await ctx.guild.member("${user}")).send(run.text(${key}, "${words}"));`,
  },
  role: {
    weight: 3,
    needs: ["member"],
    print: (_, { key }) => `await ctx.member.addRole(run.gives(${key}, ctx.member, ROLES[ctx.guild.id]));`,
  },
  thread: {
    weight: 1,
    needs: ["guild", "isCalm"],
    print: (_, { key, place }) =>
      `await ctx.api.channels.createThread(${place.lobby}, { name: run.makes(${key}, "thread"), type: 11 });`,
  },
  typing: { weight: 1, needs: ["channel"], print: () => "await ctx.channel.typing();" },
  refusal: {
    weight: 1,
    print: (_, { place }) =>
      `await ctx.api.channels.getMessage(${place.lobby}, "1").catch(({ name }) => run.saw(name));`,
  },
  cache: { weight: 1, needs: ["guild"], print: () => "run.saw((await ctx.guild.roles()).length);" },
  once: {
    weight: 3,
    print: ({ id }, { key }) => `run.saw(await ctx.once("outside ${id}", () => outside(run.key(${key}))));`,
  },
  draw: {
    weight: 2,
    make: ({ random }) => ({ from: random.pick(["Math.random()", "crypto.randomUUID()", "Date.now()", "ctx.now()"]) }),
    print: ({ from }) => `run.saw(${from});`,
  },
  read: { weight: 1, print: () => 'await marks.get(ctx, "unused");' },
  mark: { weight: 3, print: (_, { key }) => `await marks.update(ctx, ${add}, run.makes(${key}, "mark"));` },
  row: {
    weight: 3,
    print: (_, { key }) => `await ctx.sql\`INSERT INTO effects VALUES (\${run.makes(${key}, "row")})\`;`,
  },
  count: {
    weight: 8,
    make: ({ random, stage, place }) =>
      random.pick([
        { per: "bot", owner: '"all"' },
        { per: "user", owner: `"${random.pick(stage.users.slice(0, 3)).id}"` },
        ...(place.guild ? Array(3).fill({ per: "guild", owner: "ctx.guild.id" }) : []),
      ]),
    print: ({ per, owner }, { key }) =>
      `run.counted(${key}, await counts.${per}.update(ctx, ${add}, run.counts(${key}, "${per}", ${owner})));`,
  },
  sleep: {
    weight: 6,
    needs: ["maySleep"],
    make: (making) => ({ ms: sleepFor(making) }),
    print: ({ ms }, { key }) => `await ctx.sleep(run.sleeps(${key}, ${ms})); run.woke(${key});`,
  },
  race: {
    weight: 2,
    needs: ["maySleep"],
    make: (making) => ({ ms: sleepFor(making), other: making.random.pick([sleepFor(making), "outside"]) }),
    print: ({ id, ms, other }, { key }) => {
      const rival =
        other === "outside" ? `ctx.once("rival ${id}", () => outside(run.key(${key})))` : `ctx.sleep(${other})`;
      return `run.saw(await Promise.race([ctx.sleep(${ms}).then(() => 1), ${rival}.then(() => 2)]));`;
    },
  },
  job: {
    weight: 3,
    needs: ["job"],
    make: (making) => ({ job: making.place.job, ms: sleepFor(making), cancels: making.random.chance(0.25) }),
    print: ({ job, ms, cancels }, { key }) => {
      const scheduled = `run.scheduled(${key}, await ${job}.schedule(ctx, ${ms}, { tag: run.starts(${key}) }))`;
      return cancels ? `run.cancelled(${key}, await ${job}.cancel(ctx, ${scheduled}));` : `${scheduled};`;
    },
  },
  emit: {
    weight: 2,
    needs: ["event"],
    print: (_, { key, place }) => `await ${place.event}.emit(ctx, { tag: run.starts(${key}) });`,
  },
  ask: {
    weight: 5,
    needs: ["mayAsk", "user"],
    make: (making) => ({ by: ways(making), words: "Well?", answers: 1, isRaced: making.random.chance(0.3) }),
    print(step, at) {
      const { ask, wait } = question(step, at);
      const answer = step.isRaced ? `Promise.race([${wait}, ctx.sleep(${WAIT_MS + 1000})])` : wait;
      return `{ ${ask} run.waits(${at.key}); run.heard(${at.key}, await ${answer}); }`;
    },
  },
  confirm: {
    weight: 3,
    needs: ["mayAsk", "user", "channel", "guild"],
    make: () => ({ by: "component", answers: 1 }),
    print: (_, { key }) => `run.heard(${key}, await ctx.confirm(run.text(${key}, "Sure?"), { timeout: ${WAIT_MS} }));`,
  },
  form: {
    weight: 1,
    needs: ["mayAsk", "user", "channel", "isAnswering"],
    make: () => ({ by: "form", answers: 1 }),
    print: (_, { key }) => `run.heard(${key}, await ctx.ask(formOf(run.key(${key})), { timeout: ${WAIT_MS} }));`,
  },
  quiz: {
    weight: 3,
    needs: ["mayAsk", "guild"],
    make: (making) => ({ by: ways(making), words: "Anyone?", answers: making.random.between(2, 8), isOpenToAll: true }),
    print(step, at) {
      const { ask, wait } = question(step, at, '"anyone"');
      const thanks = `run.text(\`\${${at.key}}.\${guess}\`, "Thanks")`;
      const thank = step.by === "reaction" ? `question.reply(${thanks})` : `answer.reply(${thanks})`;
      const turn = `run.waits(${at.key}); const answer = await ${wait}; if (!run.heard(${at.key}, answer)) break;`;
      return `{ ${ask} for (let guess = 0; guess < ${step.answers}; guess++) { ${turn} await ${thank}; } }`;
    },
  },
  branch: {
    weight: 3,
    needs: ["mayNest"],
    make: ({ random, body }) => ({
      test: random.pick(["Math.random() < 0.5", "Date.now() % 2", '(await counts.bot.get(ctx, "all")) % 2']),
      bodies: [body(), body()],
    }),
    print: ({ test, bodies }, { block }) => `if (${test}) ${block(bodies[0])} else ${block(bodies[1])}`,
  },
  together: {
    weight: 3,
    needs: ["mayNest"],
    // A branch that speaks would move the point from which a wait in another branch listens.
    make: ({ body }) => ({ bodies: [body({ mayAsk: false }), body({ mayAsk: false })] }),
    print: ({ bodies }, { block }) =>
      `await Promise.all([${bodies.map((body, n) => `(async (run) => ${block(body)})(run.branch(${n}))`).join(", ")}]);`,
  },
  repeat: {
    weight: 3,
    needs: ["mayNest"],
    make: ({ random, body }) => ({ times: random.between(2, 3), bodies: [body({ isBrief: true })] }),
    print: ({ id, times, bodies }, { block }) =>
      `for (let i${id} = 0; i${id} < ${times}; i${id}++) ${block(bodies[0], `i${id}`)}`,
  },
  lock: {
    weight: 3,
    needs: ["mayNest", "guild", "mayLock"],
    make: ({ body }) => ({ bodies: [body({ isBrief: true, mayAsk: false, mayLock: false })] }),
    print: (step, at) => `await ctx.lock("key", async () => { ${exclusive("locked", step, at)} });`,
  },
  each: {
    generation: 2,
    weight: 5,
    needs: ["mayNest"],
    make: ({ random, body }) => ({ times: random.between(1, 4), bodies: [body({ isBrief: true, mayAsk: false })] }),
    print({ id, times, bodies }, { key, block }) {
      const item = `(i${id}) => (async (run) => ${block(bodies[0], `i${id}`)})(run.item(${key}, i${id}))`;
      return `run.walked(${key}, await ctx.each([...Array(${times}).keys()], ${item}));`;
    },
  },
  members: {
    generation: 2,
    weight: 1,
    needs: ["guild", "isCalm"],
    print(_, { key }) {
      const mark = `await marks.update(ctx, ${add}, run.item(${key}, id).makes(\`\${${key}}.\${id}\`, "mark"))`;
      return `run.walked(${key}, await ctx.each(ctx.guild.members(), async ({ id }) => id.endsWith("00") && ${mark}));`;
    },
  },
  bytes: {
    generation: 2,
    weight: 1,
    make: ({ random }) => ({ from: random.pick(["crypto.getRandomValues(new Uint8Array(4))", "performance.now()"]) }),
    print: ({ from }) => `run.saw(${from});`,
  },
  timeout: {
    generation: 2,
    weight: 2,
    needs: ["maySleep"],
    make: ({ random }) => ({ ms: random.pick([0, 20, 400]), other: random.pick(SHORT_SLEEPS) }),
    print: ({ ms, other }) =>
      `run.saw(await Promise.race([new Promise((done) => setTimeout(done, ${ms}, 1)), ctx.sleep(${other})]));`,
  },
  interval: {
    generation: 2,
    weight: 2,
    needs: ["maySleep", "isCalm"],
    make: ({ random }) => ({ ms: random.pick(SLEEPS.slice(0, 6)) }),
    print({ ms }, { key }) {
      const mark = `marks.update(ctx, ${add}, run.makes(\`\${${key}}.\${++ticks.count}\`, "mark"))`;
      const ticking = `const ticks = { count: 0, all: [] }; const timer = setInterval(() => ticks.all.push(${mark}), 700);`;
      return `{ ${ticking} await ctx.sleep(${ms}); clearInterval(timer); await Promise.all(ticks.all); run.saw(ticks.count); }`;
    },
  },
  shared: {
    generation: 2,
    weight: 2,
    needs: ["mayNest", "mayLock"],
    make: ({ body }) => ({ bodies: [body({ isBrief: true, mayAsk: false, mayLock: false, mayNest: false })] }),
    print: (step, at) =>
      `await ctx.lock("all", async () => { ${exclusive("shared", step, at, '"all"')} }, { bucket: "global" });`,
  },
  stream: {
    generation: 3,
    weight: 5,
    needs: ["channel"],
    make: ({ random }) => ({ words: "Streamed", ms: random.pick([0, 300, 1500]) }),
    // Whether the text takes a second message differs from try to try.
    print: ({ words, ms }, { key }) => `{
      const [key, ...rest] = run.text(${key}, "${words}").split(" ");
      const text = await ctx.stream(async function* () {
        yield key;
        if (Date.now() % 2) rest.push("word ".repeat(220), \`\\n\\n\${key}.more\`, "word ".repeat(220));
        for (const piece of rest) yield await new Promise((done) => setTimeout(done, ${ms}, \` \${piece}\`));
      });
      if (text.includes(".more")) run.makes(\`\${${key}}.more\`, "continuation");
      run.saw(text);
    }`,
  },
  call: {
    generation: 4,
    weight: 6,
    // The called job takes no lock, and calls no other.
    needs: ["mayCall"],
    make: ({ random, stage }) => ({ scope: scopeIn(random, stage) }),
    print: ({ scope }, { key }) => `run.saw(await called.call(ctx, { tag: run.starts(${key}) }, { in: ${scope} }));`,
  },
  far: {
    generation: 4,
    weight: 3,
    needs: ["mayCall"],
    make: (making) => ({
      scope: scopeIn(making.random, making.stage),
      ms: sleepFor(making),
      cancels: making.random.chance(0.25),
    }),
    print: ({ scope, ms, cancels }, { key }) => {
      const scheduled = `run.scheduled(${key}, await called.schedule(ctx, ${ms}, { tag: run.starts(${key}) }, { in: ${scope} }))`;
      return cancels
        ? `run.cancelled(${key}, await called.cancel(ctx, ${scheduled}, { in: ${scope} }));`
        : `${scheduled};`;
    },
  },
  /** This is the whole body of a command that `maxConcurrency` lets run once at a time in a guild. */
  alone: { weight: 0, print: (step, at) => exclusive("alone", step, at) },
};

/** The code that reads a count, takes other steps and writes the count. It is right only if no other run comes between. */
function exclusive(store, { id, bodies }, { key, block }, owner = "ctx.guild.id") {
  const write = `await counts.${store}.set(ctx, n${id} + 1, run.counts(${key}, "${store}", ${owner}));`;
  return `const n${id} = await counts.${store}.get(ctx, ${owner}); ${block(bodies[0])} ${write} run.counted(${key}, n${id} + 1);`;
}
