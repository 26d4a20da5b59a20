import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { expect, onTestFinished } from "vitest";

export function launchBrowser() {
  const executablePath =
    process.env.CHROMIUM ??
    process.env.PATH.split(delimiter)
      .map((folder) => join(folder, "chromium"))
      .find(existsSync);
  if (!executablePath) throw new Error("There is no chromium on the PATH. Install it, or set CHROMIUM to its path.");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Opens a playground's page for the rest of the test, and gives ways to work it. */
export async function openPlayground(browser, url) {
  const page = await browser.newPage({ locale: "en-US", colorScheme: "light" });
  onTestFinished(() => page.close());
  page.setDefaultTimeout(15_000);
  /** Requests for other origins, and whatever the browser objects to, such as one that the CSP has stopped. */
  const trouble = [];
  page.on("request", (request) => request.url().startsWith(`${url}/`) || trouble.push(request.url()));
  page.on("console", (message) => message.type() === "error" && trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(error.stack));
  page.on("dialog", (dialog) => trouble.push(dialog.message()));
  await page.goto(url);

  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const composer = page.getByRole("combobox", { name: "Message" });
  const tabTo = async (target, key = "Tab") => {
    const element = await target.elementHandle();
    for (let left = 60; left > 0 && !(await element.evaluate((node) => node === document.activeElement)); left--)
      await press(key);
    expect(await element.evaluate((node) => node === document.activeElement)).toBe(true);
  };
  const ui = {
    ...{ page, trouble, press, tabTo, composer },
    last: page.getByRole("log").getByRole("article").last(),
    button: (name, within = page) => within.getByRole("button", { name, exact: true }).last(),
    shows: (locator, text) => expect.poll(() => locator.textContent(), { timeout: 15_000 }).toMatch(text),
    async type(text) {
      await page.keyboard.insertText(text);
      await press("Enter");
    },
    async say(text, answer) {
      await composer.waitFor();
      await ui.type(text);
      if (answer) await ui.shows(ui.last, answer);
    },
    /** Presses what is above the composer. */
    async use(target) {
      await tabTo(target, "Shift+Tab");
      await press("Enter");
    },
  };
  return ui;
}
