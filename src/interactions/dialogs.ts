import type { APIModalSubmitInteraction } from "discord-api-types/v10";
import { raceable } from "../context/ambient.ts";
import type { Context, Inner } from "../context/index.ts";
import { WAITS } from "../context/services.ts";
import { type IdLike, type MessageContent, type MessagePayload, toPayload } from "../discord/index.ts";
import { phrase } from "../text/index.ts";
import { type Duration, fingerprint, toMilliseconds } from "../values/index.ts";
import { button, rows } from "./controls.ts";
import { type Form, readSubmission, toModal } from "./form.ts";
import { OWN_ID } from "./pattern.ts";
import { INTERACTIONS } from "./service.ts";

export interface ConfirmOptions {
  /** How long to wait before returning `false`. The default is five minutes. */
  timeout?: Duration;
  /** The user who may answer, or `"anyone"`. The default is the user whom the handler is answering. */
  from?: IdLike | "anyone";
  /** The label of the Yes button. */
  yes?: string;
  /** The label of the No button. */
  no?: string;
}

export async function confirm(
  ctx: Context,
  inner: Inner,
  question: MessageContent,
  options: ConfirmOptions,
): Promise<boolean> {
  const say = await inner.say();
  const { yes = say(phrase("dialog.yes")), no = say(phrase("dialog.no")), timeout, from } = options;
  const { components: own = [], ...payload } = toPayload(question);
  const controls = (disabled: boolean): MessagePayload["components"] => [
    ...own,
    ...rows(
      button({ id: `${OWN_ID}yes`, label: yes, style: "primary", disabled }),
      button({ id: `${OWN_ID}no`, label: no, disabled }),
    ),
  ];
  const message = await ctx.reply({ ...payload, components: controls(false) });
  // If the question has its own buttons or menus, only clicks on Yes and No are waited for. The others go to their
  // handlers.
  const filter = own.length > 0 ? ({ customId }: { customId: string }) => customId.startsWith(OWN_ID) : undefined;
  const click = await ctx.waitFor("component", { message, timeout, from, filter });
  // The buttons are disabled. An error in that is ignored, so the answer stands even if the question has been deleted.
  await (click ? click.update({ components: controls(true) }) : message.edit({ components: controls(true) })).catch(
    () => {},
  );
  return click?.customId === `${OWN_ID}yes`;
}

/**
 * Shows a modal, and returns whether it was shown. Only an unanswered interaction can be answered with a modal, so
 * otherwise this sends a button whose click opens the modal.
 *
 * `listen` waits for the submission. If it is given, the button works until that wait is over, because Discord does not
 * say when a user closes a modal.
 */
export async function openModal(
  ctx: Context,
  inner: Inner,
  modal: { title: string },
  timeout?: Duration,
  listen?: () => Promise<unknown>,
): Promise<boolean> {
  if (await inner.responder?.showModal(modal)) return true;
  const controls = (disabled: boolean): ReturnType<typeof rows> =>
    rows(button({ id: `${OWN_ID}open`, label: modal.title, style: "primary", disabled }));
  const say = await inner.say();
  const message = await ctx.reply({ content: say(phrase("dialog.open")), components: controls(false) });
  const over = listen ? [listen().then(() => undefined)] : [];
  let shown = false;
  do {
    const click = await Promise.race([ctx.waitFor("component", { message, timeout }), ...over]);
    if (!click) break;
    shown = (await inner.of(click).responder?.showModal(modal)) === true;
  } while (listen);
  await message.edit({ components: controls(true) }).catch(() => {});
  return shown;
}

export async function ask(
  ctx: Context,
  inner: Inner,
  form: Form,
  timeout: Duration,
): Promise<Record<string, unknown> | undefined> {
  const { host, origin } = inner;
  const customId = `${OWN_ID}form:${fingerprint(String(host.steps.random()))}`;
  const where = {
    type: "INTERACTION_CREATE",
    channelId: origin.channelId ?? "",
    userId: origin.userId,
    customId,
  } as const;
  const ms = toMilliseconds(timeout, "The timeout of ctx.ask");
  let submitted: Promise<unknown> | undefined;
  const listen = (): Promise<unknown> => {
    submitted ??= raceable(() => host.use(WAITS).waitFor(where, ms, () => true));
    return submitted;
  };
  await openModal(ctx, inner, toModal(customId, form), timeout, listen);
  const submit = (await listen()) as APIModalSubmitInteraction | undefined;
  if (!submit) return undefined;
  // Discord expects an answer to the submission, so the handler's next reply becomes that answer.
  inner.responder = host.use(INTERACTIONS).responder(submit, inner.responder?.ephemeral ?? false);
  return readSubmission(submit.data, form);
}
