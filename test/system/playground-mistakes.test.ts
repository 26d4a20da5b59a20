import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { ChannelType } from "discord-api-types/v10";
import { afterAll, beforeAll, expect, test } from "vitest";
import { buildQuickly } from "../../src/dev/build/rebuild.ts";
import { startPlayground } from "../../src/dev/playground/playground.ts";
import { launchBrowser, openPlayground } from "../support/browser.ts";

const state = mkdtempSync(join(tmpdir(), "edgecog-state-"));
let browser;
let build;
let playground;
let stack;
beforeAll(async () => {
  build = await buildQuickly(resolve("wrangler.toml"), "test/bots/mistakes.ts");
  [browser, playground] = await Promise.all([launchBrowser(), startPlayground(build, { port: 0, state })]);
  ({ stack } = playground.observer.session);
});
afterAll(async () => {
  await Promise.all([browser?.close(), playground?.stop()]);
  rmSync(state, { recursive: true, force: true });
});

/** Opens the page in a new channel, so that tests share neither messages nor a rate limit. */
async function open(name) {
  const channel = stack.home.guild.addChannel(name);
  const ui = await openPlayground(browser, playground.url);
  const { page, button } = ui;
  const navigation = page.getByRole("navigation");
  const visit = async (place) => {
    await navigation.getByRole("button", { name: place }).click();
    await page.getByRole("log", { name: place }).waitFor();
  };
  await visit(name);
  return {
    ...ui,
    ...{ channel, navigation, visit },
    panel: page.getByRole("tabpanel"),
    tab: (title) => page.getByRole("tab", { name: title }).click(),
    card: (run) => page.getByRole("article", { name: `Run of ${run}` }).first(),
    async speakAs(user) {
      await navigation.getByRole("button", { name: new RegExp(`^${user}`) }).click();
      await page.locator(`[data-user="${stack.home.users[user].id}"]`).waitFor();
    },
    async choose(item, message = ui.last) {
      await button("Message actions", message).dispatchEvent("click");
      await button(item, page.getByRole("dialog")).click();
    },
    async photograph(title) {
      if (process.env.SCREENSHOT)
        await page.screenshot({ path: process.env.SCREENSHOT.replace(".png", `-${title}.png`) });
    },
  };
}

test("a second playground on the same state is refused", async () => {
  await expect(startPlayground(build, { port: 0, state })).rejects.toThrow("Another `edgecog dev` is using");
});

test("each user sees only what they may view, and long names stay in their place", async () => {
  const { page, channel, navigation, visit, speakAs, say, type, shows, last, photograph } = await open("help");
  const { guild, users } = stack.home;
  const name = `ticket-${"long".repeat(20)}`;
  const ticket = guild.addThread(channel, name, users.ada, ChannelType.PrivateThread);
  guild.addChannel("staff", { permission_overwrites: [{ id: guild.id, type: 0, allow: "0", deny: "1024" }] });
  await speakAs("ada");
  await visit(name);
  await say("a secret", "a secret");
  await speakAs("sam");
  await page.getByRole("log", { name: "general" }).waitFor();
  expect(await navigation.textContent()).not.toMatch(/ticket|staff/);
  await speakAs("mod");
  await visit(name);
  await page
    .getByLabel("Files", { exact: true })
    .setInputFiles({ name: `${name}${name}.txt`, mimeType: "text/plain", buffer: Buffer.from("a") });
  await page.locator(".hint", { hasText: ".txt" }).waitFor();
  await type("/ping");
  await shows(last, "Pong");
  await say("an answer", /an answer.*\.txt/s);

  guild.editChannel(ticket.id, { thread_metadata: { ...ticket.thread_metadata, locked: true, archived: true } });
  await speakAs("ada");
  await shows(navigation, `${name}locked`);
  await type("one more");
  await shows(page.getByRole("alert"), "This thread is locked");
  const overflowing = () =>
    page
      .locator(".sidebar, main, .messages, .bar, .file")
      .evaluateAll((all) =>
        all
          .filter((one) => one.scrollWidth > one.clientWidth || (one.matches(".bar") && one.scrollHeight > 50))
          .map((one) => one.className),
      );
  expect(await overflowing()).toEqual([]);
  await photograph("thread");
  await page.setViewportSize({ width: 360, height: 640 });
  expect(await overflowing()).toEqual([]);
  await photograph("thread-narrow");
});

test("an edit is made or cancelled, a quote follows it, and links lead to their place", async () => {
  const { page, composer, visit, speakAs, say, type, press, shows, last, choose, trouble } = await open("edits");
  const { guild, users } = stack.home;
  const first = page.getByRole("log").getByRole("article").first();
  const editing = page.getByText("Editing your message");
  await speakAs("ada");
  await say("one", "one");
  await choose("Edit");
  await editing.waitFor();
  await speakAs("sam");
  await expect.poll(() => composer.inputValue()).toBe("");
  await choose("Reply");
  await page.locator(".composer :focus").waitFor();
  await say("two", /ada.*one.*two/s);

  await speakAs("ada");
  await choose("Edit", first);
  await page.locator(".composer :focus").waitFor();
  guild.editMember(users.ada.id, { communication_disabled_until: "2999-01-01T00:00:00Z" });
  await type(" more");
  await shows(page.getByRole("alert"), "ada is timed out");
  guild.editMember(users.ada.id, { communication_disabled_until: null });
  await press("Enter");
  await shows(last, /ada.*one more.*two/s);
  await editing.waitFor({ state: "hidden" });

  await last.getByRole("link", { name: "ada" }).click();
  await shows(page.locator(".message:focus"), /edited.*one more/);
  await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
  await choose("Copy link", first);
  const link = await page.evaluate(() => navigator.clipboard.readText());
  await visit("off-topic");
  await say(`${link} in #edits`, "in #edits");
  await last.getByRole("link", { name: "#edits" }).click();
  await page.getByRole("log", { name: "edits" }).waitFor();
  await visit("off-topic");
  await last.getByRole("link", { name: link }).click();
  await shows(page.locator(".message:focus"), /edited.*one more/);
  await choose("Delete", first);
  await shows(last, /original message was deleted.*two/s);

  await press("!");
  await say("pages", "one");
  await last
    .getByRole("button", { name: /Next|›|▶/ })
    .first()
    .focus();
  await press("Enter");
  await shows(page.locator(".message:focus"), "two");
  expect(trouble.filter((text) => !text.includes("400"))).toEqual([]);
});

test("the inspector shows steps, values, tasks, lines of the log and routes as they are", async () => {
  const { page, navigation, panel, tab, card, say, shows, button, photograph } = await open("inspected");
  await say("!note", "Noted");
  await expect.poll(() => card("note").innerText()).toMatch(/INSERT INTO notes VALUES \(\?\).*took for itself/s);
  expect(await card("note").innerText()).not.toMatch(/offer|admission/);
  await photograph("run");
  await say("!quota");
  await tab("Log");
  await shows(panel, '{"error":"quota"}');

  await say("!fill", "Filled");
  await say("!pause", "Paused");
  await tab("Tasks");
  await shows(panel.getByRole("article", { name: "later" }), /paused/);
  await shows(panel.getByRole("article", { name: "unstarted" }), /not started/);
  expect(
    await panel
      .getByRole("article", { name: /later|unstarted/ })
      .getByRole("button")
      .count(),
  ).toBe(0);
  await photograph("tasks");
  await button("+1m").click();
  await tab("Data");
  await shows(panel, /key249.*"soon gone"expired/s);
  await button("Show all").click();
  await shows(panel, "the end");
  await photograph("data");

  const routes = await navigation.getByRole("link").getAttribute("href");
  expect(await (await page.request.get(routes)).text()).toBe("Hello");
});

test("a month is skipped at once after a loop was started again, and a quiet thread is archived on the way", async () => {
  const { page, channel, navigation, say, type, shows, last } = await open("month");
  stack.home.guild.addThread(channel, "quiet", stack.home.users.ada);
  await say("!again", "Ticking");
  await page.getByLabel("Move the clock on by").focus();
  const end = stack.discord.world.skipped + 30 * 86_400_000;
  await type("30d");
  await expect
    .poll(() => [stack.discord.world.skipped, playground.observer.status.waitingFor], { timeout: 8000 })
    .toEqual([end, undefined]);
  await shows(last, "Two weeks on");
  for (const run of playground.observer.runs) expect(run.ms).toBeGreaterThanOrEqual(0);
  await shows(navigation, "quietarchived");
});

test("Restart ends an endless loop, and a run that the new code has stopped says why", async () => {
  const { page, composer, card, say, shows, button, photograph } = await open("frozen");
  await say("!nap", "Napping");
  await shows(card("nap"), "waiting");
  await say("!spin");
  await shows(page.getByRole("status", { name: "Waiting for" }), /does not answer.*"spin"/);
  await photograph("frozen");
  stack.worker.bindings.IS_CHANGED = "1";
  await button("Restart").click();
  await shows(page.getByRole("alert"), "is back");
  await composer.focus();
  await say("!ping", "Pong");
  await shows(card("spin"), "given up");
  await button("+1h").click();
  await shows(card("nap"), /stopped/);
  await shows(card("nap"), /no longer fit its handler/);
});

test("a skip says which run it waits for, and Restart ends the skip", async () => {
  const { page, card, say, shows, button } = await open("stuck");
  const waiting = page.getByRole("status", { name: "Waiting for" });
  await say("!slow");
  await shows(card("slow"), "once forecast");
  await button("+1m").click();
  await shows(waiting, /skip is waiting for "slow" \(at "once forecast"\)/);
  await button("Restart").click();
  await shows(page.getByRole("alert"), "is back");
  await shows(waiting, /^$/);
});
