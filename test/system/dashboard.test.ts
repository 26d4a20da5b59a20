import { expect, onTestFinished, test } from "vitest";
import { buildQuickly } from "../../src/dev/build/rebuild.ts";
import { startPlayground } from "../../src/dev/playground/playground.ts";
import { launchBrowser } from "../support/browser.ts";

test("in a browser and with no account, a manager changes a guild, and one without the right cannot", async () => {
  const playground = await startPlayground(await buildQuickly("wrangler.toml"), { port: 0 });
  onTestFinished(playground.stop);
  const { worker, home } = playground.observer.session.stack;
  const { guild, users } = home;
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const trouble = [];
  const logIn = async (name) => {
    const page = await browser.newPage();
    page.setDefaultTimeout(15_000);
    page.on("console", (message) => /Content Security/.test(message.text()) && trouble.push(message.text()));
    page.on("dialog", (dialog) => trouble.push(dialog.message()));
    await page.goto(`${worker.url}/dashboard`);
    await page.getByRole("link", { name: "Log in with Discord" }).click();
    await page.getByRole("button", { name, exact: true }).click();
    const press = (label) => page.getByRole("button", { name: label, exact: true }).click();
    const shows = (text) => expect.poll(() => page.getByRole("main").textContent()).toContain(text);
    return { page, press, shows };
  };
  guild.editMember(users.ada.id, { roles: [guild.addRole("Managers", ["ManageGuild"]).id] });

  const ada = await logIn("ada");
  await ada.page.getByRole("link", { name: guild.raw.name }).click();
  await ada.page.getByLabel("Prefixes").fill("?\nhey bot ");
  await ada.press("Save");
  for (const word of ["<img src=x onerror=alert(1)>", "x".repeat(50), "spam"]) {
    await ada.page.getByLabel("A word or a phrase").fill(word);
    await ada.press("Add");
    await ada.shows(`${word} ×`);
  }
  await ada.press("filter");
  await ada.page.getByRole("button", { name: "filter", pressed: true }).waitFor();
  expect(await ada.page.getByLabel("Prefixes").inputValue()).toBe("?\nhey bot ");
  for (const width of [1280, 340]) {
    await ada.page.setViewportSize({ width, height: 800 });
    expect(await ada.page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
    if (process.env.SCREENSHOTS)
      await ada.page.screenshot({ path: `${process.env.SCREENSHOTS}/dashboard-${width}.png`, fullPage: true });
  }

  const address = ada.page.url();
  guild.editMember(users.ada.id, { roles: [] });
  await ada.press("Allow spam");
  await ada.shows("You do not manage");
  await ada.press("Log out");
  await ada.shows("Log in with Discord");

  const sam = await logIn("sam");
  await sam.shows("You manage no server");
  expect((await sam.page.goto(address)).status()).toBe(403);
  await (await logIn("Cancel")).shows("The login was cancelled");
  const owner = await logIn("owner");
  await owner.shows(guild.raw.name);
  await owner.page.goto(address);
  await owner.shows("spam ×");
  expect(trouble).toEqual([]);
});
