import { setTimeout as sleep } from "node:timers/promises";
import type { APIMessage } from "discord-api-types/v10";
import { parseDuration } from "../../values/duration.ts";
import { type Actor, flatten, type LocalExchange, NotAllowed, replyFields } from "../discord/index.ts";
import { InputReader } from "../session/input-reader.ts";
import type { Observer } from "./observer.ts";
import type { Action, ActionResult } from "./wire.ts";

const ANSWER_MS = 3000;
const MAX_FILES = 10;

/** Carries out a user's action from the page. An action that Discord's app would refuse throws `NotAllowed`. */
export async function perform(observer: Observer, actor: Actor, action: Action): Promise<ActionResult> {
  const { session } = observer;
  const { world, interactions } = session.stack.discord;
  const { user, channel } = actor;
  const reader = new InputReader(session.stack);
  const messageOf = (id: string): APIMessage =>
    present(
      world.messages.in(channel.id, user).find((message) => message.id === id),
      "That message is gone.",
    );
  const modalOf = (id: string): LocalExchange =>
    present(
      [...interactions.exchanges.values()].find((item) => item.interaction.id === id && item.user.id === user.id),
      "That modal is closed.",
    );

  switch (action.type) {
    case "say": {
      const { text, replyTo, files = [] } = action;
      if (!text.trim() && files.length === 0) throw new NotAllowed("A message needs text or a file.");
      if (files.length > MAX_FILES) throw new NotAllowed(`A message takes at most ${MAX_FILES} files.`);
      const attachments = files.map(
        (id) => present(world.messages.files.get(id), "That file is gone. Attach it again.").attachment,
      );
      reader.say(actor, text.trim(), { attachments, ...(replyTo && replyFields(world, messageOf(replyTo))) });
      return {};
    }
    case "edit":
      world.app.edit(user, messageOf(action.message), reader.content(action.text.trim()));
      return {};
    case "delete":
      world.app.delete(user, messageOf(action.message));
      return {};
    case "react": {
      const message = messageOf(action.message);
      world.app[world.app.hasReacted(user, message, action.emoji) ? "unreact" : "react"](user, message, action.emoji);
      return {};
    }
    case "join":
    case "leave": {
      const { guild, users } = session.stack.home;
      world.app[action.type](
        present(
          Object.values(users).find(({ id }) => id === action.target),
          "There is no such user.",
        ),
        guild,
      );
      return {};
    }
    case "line":
      return answered(reader.slashLine(actor, action.text.trim().replace(/^\//, "")));
    case "slash":
      return answered(reader.slash(actor, action.name, Object.entries(action.values), action.focused));
    case "menu": {
      const { name, message, target = "" } = action;
      const subject = message ? messageOf(message) : present(world.users.get(target), "There is no such user.");
      return answered(interactions.contextMenu(actor, name, subject));
    }
    case "use": {
      const message = messageOf(action.message);
      const control = flatten(message.components).find(({ custom_id }) => custom_id === action.control);
      return answered(interactions.use(user, message, present(control, "That control is gone."), action.values));
    }
    case "submit":
      return answered(interactions.submit(modalOf(action.modal), action.values));
    case "dismiss":
      modalOf(action.modal).modal = undefined;
      return {};
    case "restart":
      await observer.restart();
      return {};
    case "skip": {
      const ms = present(parseDuration(action.duration), "Give a length of time, such as 90s, 10m or 1d.");
      await observer.skip(ms);
      return {};
    }
  }
}

function present<T>(thing: T | undefined, otherwise: string): T {
  if (thing === undefined) throw new NotAllowed(otherwise);
  return thing;
}

async function answered(sending: Promise<LocalExchange>): Promise<ActionResult> {
  const exchange = await sending;
  for (const end = Date.now() + ANSWER_MS; !exchange.callback; await sleep(10))
    if (Date.now() > end) throw new NotAllowed("The bot did not answer within Discord's three seconds.");
  return { choices: exchange.choices };
}
