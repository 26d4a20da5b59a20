import { execFileSync, spawn } from "node:child_process";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { launchBrowser, openPlayground } from "../support/browser.ts";
import { makeProject, witnessProject } from "../support/project.ts";

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

/** Starts the command with no terminal, and opens its page. */
async function open(cwd = ".") {
  const args = [resolve("src/cli/main.ts"), "dev", "--web", "--port", "0"];
  const server = spawn(process.execPath, args, { cwd, stdio: ["ignore", "pipe", "ignore"] });
  onTestFinished(() => void server.kill());
  let url;
  createInterface(server.stdout).on("line", (line) => {
    url ??= /^The playground is at (.+)/.exec(line)?.[1];
  });
  await expect.poll(() => url).toBeDefined();
  return { server, ...(await openPlayground(browser, url)) };
}

const HOSTILE = [
  '<img src="https://other.invalid/a" onerror="alert(1)"><script>alert(2)</script>',
  "[a](javascript:alert(3)) <data://text/html,b> ![c](https://other.invalid/c.png)",
  "```<style>*{display:none}</style>``` <t:9999999999999:R> <:egg:123456789012345678>",
].join("\n");

test("the example bot is used by keyboard alone, text stays text, and no request leaves the origin", async () => {
  const { page, trouble, press, tabTo, last, button, shows, type, say, use } = await open();
  const panel = page.getByRole("tabpanel");
  await say("!daily", "You collected 100 coins");
  await say("/pa");
  await type("ad");
  await type("25");
  await shows(last, /owner used \/pay.*You paid 25 coins to @ada/);
  await shows(panel, /guildOnly passed.*Member ada.*write economy.coins @ada.*POST \/interactions/);

  await say("/disable");
  await page.keyboard.insertText("gam");
  await shows(page.getByRole("listbox"), /^games\s*$/);
  await press("Enter", "Enter");
  await shows(last, "Disabled games");

  await say(`!echo ${HOSTILE}`, /APP.*<script>alert\(2\)<\/script>.*<style>.*an invalid date :egg:/s);
  const made = await page.locator(".markdown :is(img, script, style, a:not([href^='https://']))").count();
  expect(made).toBe(0);
  await say("!userinfo", /User nameowner/);

  await say("!poll Lunch? rice beans", "beans: 0");
  await use(button("beans"));
  await shows(last, /\(edited\).*beans: 1/s);
  await press("Escape");
  await say("/feedback");
  await page.getByRole("dialog", { name: "Feedback" }).waitFor();
  await page.keyboard.insertText("More cake");
  await press("Tab", "Enter", "ArrowDown", "Enter", "Tab", "Enter");
  await shows(last, /Thank you.*Only you can see this/);

  await press("Alt+Shift+ArrowDown");
  await shows(last, "beans: 1");
  await press("Alt+ArrowUp");
  await shows(page.getByRole("heading", { level: 1 }), "Direct message");
  await say("!remind 1d stretch", "I'll remind you in 1 day");
  await tabTo(page.getByRole("tab", { name: "Runs" }));
  await press("ArrowRight");
  await shows(panel, /economy.coins.*@owner75@ada25.*feedback.*problemMore cake/);
  await press("ArrowRight");
  await shows(panel, /leaderboard.*every 10m.*reminders.reminder.*in 1 day/);
  await tabTo(button("Restart"));
  await press("Enter");
  await shows(page.getByRole("alert"), "is back");
  await use(button("+1d"));
  await shows(last, "Reminder for @mod: stretch");
  await shows(page.getByRole("log"), /I'll remind you .* ago/);

  const background = () => page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await background()).not.toBe(light);
  await use(button("Switch between light and dark"));
  expect(await background()).toBe(light);
  await page.setViewportSize({ width: 360, height: 640 });
  await panel.waitFor({ state: "hidden" });
  await press("Tab", "Enter");
  await panel.waitFor();
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  expect(trouble).toEqual([]);
});

test("every kind of control works, a broken save and a lost connection are shown, and no process stays", async () => {
  const main = `export { Scope, default } from ${JSON.stringify(resolve("test/bots/playground.ts"))};`;
  const { root, write, link } = makeProject({
    "worker/index.ts": main,
    "worker/extensions/_none.ts": "",
    ".dev.vars": "API_KEY=open-sesame",
  });
  link();
  const { server, page, trouble, press, tabTo, last, button, shows, say, use } = await open(root);
  await say("/layout", /Release 2today•one bold item◦a nested onea quote\sNext.*A section.*page.html/s);
  await expect.poll(() => page.getByAltText("A dot").evaluate((image) => image.naturalWidth)).toBe(1);
  expect(await page.getByText("the ending").isVisible()).toBe(false);
  await use(button("Show the spoiler"));
  await page.getByText("the ending").waitFor();
  await press("Escape");

  await say("/menus");
  await use(button("channel"));
  await press("Enter");
  await shows(last, /\["channel","\d+"\]/);
  for (const kind of ["mentionable", "role", "user"]) {
    await use(button(kind));
    await press("Enter");
    await shows(last, new RegExp(`\\["${kind}","\\d+"\\]`));
  }
  await use(button("fruit"));
  await press("Enter", "ArrowDown", "Enter", "ArrowUp", "ArrowUp", "Enter");
  await shows(last, '["fruit","fig","plum"]');
  await press("Escape");

  await say("/order");
  await page.getByRole("dialog", { name: "Order" }).waitFor();
  await page.keyboard.insertText("Ada");
  await press("Tab", "ArrowDown", "Tab", "Tab", "Space", "Tab", "Space");
  await page.getByLabel("Photo").setInputFiles({ name: "me.txt", mimeType: "text/plain", buffer: Buffer.from("me") });
  await page.locator("dialog :valid[type=file]").waitFor();
  await tabTo(button("Submit"));
  await press("Enter");
  await shows(last, '{"name":"Ada","size":"large","extras":["card"],"gift":true,"photo":["me.txt"]}');

  await say("/leak", "Something went wrong");
  await shows(page.getByRole("tabpanel"), /Leaked( \[hidden\]){4}/);

  await say("/ponder", "edgecog is thinking…");
  await say("quiet", "quiet");
  await shows(page.getByRole("log"), /used \/ponder(?!.*edited).*Thought/);
  const choose = async (item) => {
    await use(button("Message actions"));
    await tabTo(button(item, page.getByRole("dialog")));
    await press("Enter");
  };
  await choose("Edit");
  await page.locator(".composer :focus").waitFor();
  await say(" please", /\(edited\).*quiet please/);
  await choose("Shout");
  await shows(last, /used Shout.*QUIET PLEASE/);
  await press("Escape");
  await choose("Delete");
  await shows(last, "quiet please");
  await press("Escape");
  await say("+🍰", "🍰 1");
  await use(button("🍰 1"));
  await shows(last, "No more 🍰");
  await press("Escape");
  await say("!spin", "I had to stop");
  await page.getByRole("tab", { name: "Tasks" }).click();
  await shows(page.getByRole("tabpanel"), /stuck.*stopped: guild:\d+\/\w+.*kept catching this error/s);
  expect(trouble).toEqual([]);

  // The second time, the mended code is what runs already, so nothing is swapped.
  for (const broken of ["export default {{", "export {"]) {
    write("worker/index.ts", broken);
    await shows(page.getByRole("alert"), /last good code.*index.ts:1/s);
    write("worker/index.ts", main);
    await page.getByRole("alert").waitFor({ state: "hidden" });
  }

  const processes = () =>
    execFileSync("ps", ["-eo", "pid=,ppid=,stat="], { encoding: "utf8" })
      .trim()
      .split("\n")
      .map((line) => line.trim().split(/\s+/));
  const started = processes().flatMap(([pid, parent]) => (parent === String(server.pid) ? pid : []));
  expect(started.length).toBeGreaterThanOrEqual(2);
  server.kill();
  await shows(page.getByRole("alert"), "The connection is lost");
  await expect
    .poll(() =>
      processes().filter(([pid, , state]) => [...started, String(server.pid)].includes(pid) && state[0] !== "Z"),
    )
    .toEqual([]);
});

test("one can edit, react, unreact, delete, leave and join", async () => {
  const { page, trouble, press, last, button, shows, say, type } = await open(witnessProject().root);
  const choose = async (menu, item) => {
    await menu.dispatchEvent("click");
    await button(item, page.getByRole("dialog")).click();
  };
  await say("one", "one");
  await choose(button("Message actions"), "Edit");
  await press("ControlOrMeta+A");
  await type("two");
  await shows(last, /\(edited\).*two/);
  await choose(button("Message actions"), "⭐");
  await last.getByRole("button", { pressed: true }).click();
  await choose(button("Message actions"), "Delete");
  await choose(button("Apps for ada"), "Leave the guild");
  await shows(page.getByRole("navigation"), "adanot in the guild");
  await choose(button("Apps for ada"), "Join the guild");
  await page.getByRole("button", { name: "off-topic" }).click();
  await shows(
    page.getByRole("log"),
    /UPDATE two,edited.*REMOVE ⭐.*MESSAGE_DELETE.*MEMBER_REMOVE ada.*MEMBER_ADD ada/s,
  );
  if (process.env.SCREENSHOT)
    await button("Apps for ada")
      .dispatchEvent("click")
      .then(() => page.screenshot({ path: process.env.SCREENSHOT }));
  expect(trouble).toEqual([]);
});

test("the example bot's features that react to events work", async () => {
  const { page, trouble, last, button, shows, say, type } = await open();
  const features = ["starboard", "log", "filter", "reaction-roles", "tickets", "levels"];
  for (const name of features) await say(`!enable ${name}`, name);
  await say("!starboard off-topic 1", "will be posted");
  await say("!log general", "now kept");
  await say("!filter add turnip", "1 word");
  await say("!rank", "10 XP");
  await say("a gem", "a gem");
  await button("Message actions").dispatchEvent("click");
  await button("⭐", page.getByRole("dialog")).click();
  await say("!tickets", "moderator");
  await button("Open a ticket").click();
  await shows(last, "Your ticket is");
  await page
    .getByRole("navigation")
    .getByRole("button", { name: /^(?:A )?ada/ })
    .click();
  await page.getByRole("combobox", { name: "Message" }).focus();
  await type("a turnip");
  await shows(last, /deleted.*a turnip/s);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT.replace(".png", "-events.png") });
  await page.getByRole("button", { name: "off-topic" }).click();
  await shows(last, /⭐ 1.*a gem/s);
  expect(trouble).toEqual([]);
});
