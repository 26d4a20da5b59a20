// The two surfaces on which a stream is shown: a channel, and an interaction's answer. None of their calls is a step.
import { RequestMethod } from "@discordjs/rest";
import { type APIMessage, InteractionType, Routes } from "discord-api-types/v10";
import type { StreamTarget } from "../../../context/index.ts";
import { STREAM_MENTIONS, withReference } from "../../../discord/index.ts";
import { INTERACTIONS, type Responder, type Try } from "../../../interactions/index.ts";
import type { Sequences } from "../../../values/index.ts";
import type { Run } from "../../scope/run.ts";

/** What is recorded of each message of a stream. This is a stored format. */
export type SentMessage = Pick<APIMessage, "id" | "channel_id" | "flags" | "interaction_metadata">;

export interface Surface {
  /** Shows for some seconds that an answer is on its way. */
  showTyping(): Promise<unknown>;
  /**
   * Resolves when the messages that other streams are sending here have been sent. Returns `undefined` if there are
   * none.
   */
  busy(): Promise<void> | undefined;
  send(content: string, isFirst: boolean, attempt: Try): Promise<APIMessage>;
  /** Is called for each message that has been sent, in this pass or an earlier one. */
  note(sent: SentMessage): void;
  /** Edits the message, or without `content` deletes it. */
  change(sent: SentMessage, content?: string): Promise<unknown>;
}

const quietly = (content: string) => ({ content, allowed_mentions: STREAM_MENTIONS });

/**
 * Returns where a stream is shown: in the interaction's answer if there is one, or else in the channel. `sends` has the
 * messages that the scope's streams are sending, keyed by channel.
 */
export function surfaceOf(run: Run, target: StreamTarget, sends: Sequences): Surface {
  const channel = inChannel(run, target, sends);
  return target.responder ? inAnswer(run, target.responder, channel) : channel;
}

function inChannel({ scope: { discord } }: Run, { channelId, origin }: StreamTarget, sends: Sequences): Surface {
  const { Post, Patch, Delete } = RequestMethod;
  return {
    showTyping: () => discord.request({ method: Post, fullRoute: Routes.channelTyping(channelId) }),
    busy: () => sends.busy(channelId),
    send: (content, isFirst, { nonce, repeat }) =>
      sends.add(channelId, () =>
        withReference(
          { ...quietly(content), nonce, enforce_nonce: true },
          isFirst ? origin.messageId : undefined,
          (body) =>
            discord.request(
              { method: Post, fullRoute: Routes.channelMessages(channelId), body },
              { repeat },
            ) as Promise<APIMessage>,
        ),
      ),
    note() {},
    change: ({ id }, content) =>
      discord.request({
        fullRoute: Routes.channelMessage(channelId, id),
        ...(content === undefined ? { method: Delete } : { method: Patch, body: quietly(content) }),
      }),
  };
}

function inAnswer(run: Run, responder: Responder, channel: Surface): Surface {
  const { interaction } = responder;
  const exchange = run.use(INTERACTIONS).exchange(interaction);
  let originalId: string | undefined;
  return {
    async showTyping() {
      await exchange.defer(responder.ephemeral);
      // Only a command that has yet to reply shows "thinking…".
      const isThinking = interaction.type === InteractionType.ApplicationCommand && !responder.hasReplied;
      if (!isThinking && !responder.ephemeral) await channel.showTyping();
    },
    busy: () => undefined,
    send: (content, _isFirst, attempt) => responder.sendReply(quietly(content), attempt),
    note(sent) {
      if (responder.noteReply(sent)) originalId = sent.id;
    },
    change: ({ id }, content) =>
      exchange.change(id, id === originalId, content === undefined ? undefined : quietly(content), {
        nonce: "",
        repeat: false,
      }),
  };
}
