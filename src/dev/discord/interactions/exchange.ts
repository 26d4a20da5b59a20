import {
  type APIChannel,
  type APIInteraction,
  type APIMessage,
  type APIUser,
  InteractionResponseType as Callback,
  ComponentType,
  InteractionType,
  MessageFlags,
  MessageType,
} from "discord-api-types/v10";
import { timeOf } from "../../../values/snowflake.ts";
import { type AnyComponent, checkSelect, flatten, numberComponents, SELECTS } from "../component-rules.ts";
import { checkLength, checkRange, invalidField, known, Refusal } from "../errors.ts";
import { type MessageBody, readMessageBody, type UploadedFile } from "../message-rules.ts";
import type { MessageFields } from "../messages.ts";
import type { World } from "../world.ts";

/**
 * How long Discord accepts the first response, counted from the interaction's creation. A later response gets "Unknown
 * interaction".
 */
const ANSWER_MS = 3000;
/**
 * How long an interaction's token works for follow-ups and edits, counted from the interaction's creation. Later calls
 * get a 401.
 */
const TOKEN_MS = 15 * 60_000;

const MESSAGES = [Callback.ChannelMessageWithSource, Callback.DeferredChannelMessageWithSource];
const UPDATES = [Callback.DeferredMessageUpdate, Callback.UpdateMessage];
const IN_MODALS = [
  ComponentType.TextInput,
  ComponentType.FileUpload,
  ComponentType.RadioGroup,
  ComponentType.CheckboxGroup,
  ComponentType.Checkbox,
  ...SELECTS,
];

export interface ShownModal {
  custom_id: string;
  title: string;
  components: AnyComponent[];
}

/** One interaction as Discord sees it: what it allows the bot to answer, and what the bot has answered. */
export class LocalExchange {
  readonly interaction: APIInteraction;
  readonly user: APIUser;
  /** The type of the bot's first response, once the bot has responded. */
  callback: Callback | undefined;
  modal: ShownModal | undefined;
  choices: { name: string; value: string | number }[] | undefined;
  /** The messages that the bot has created in response, including those that were deleted. */
  readonly made: APIMessage[] = [];
  readonly #world: World;
  readonly #channel: APIChannel;
  #original: APIMessage | undefined;

  constructor(world: World, interaction: APIInteraction, user: APIUser, channel: APIChannel) {
    this.#world = world;
    this.#channel = channel;
    this.interaction = interaction;
    this.user = user;
  }

  /**
   * The messages that the bot has created in response, including deleted ones, except for a "thinking…" message that
   * was deleted before it was filled in.
   */
  get messages(): APIMessage[] {
    const isThere = ({ id }: APIMessage): boolean => this.#world.messages.find(this.#channel.id, id) !== undefined;
    return this.made.filter((message) => !((message.flags ?? 0) & MessageFlags.Loading) || isThere(message));
  }

  /**
   * Handles the bot's first response, and throws Discord's error if it is late, repeated or invalid. Returns the
   * message that it sent or updated, or `undefined` for a deferral, a modal or autocomplete choices.
   */
  respond(type: Callback, data: object, files: UploadedFile[]): APIMessage | undefined {
    if (this.callback) throw new Refusal(400, 40060, "Interaction has already been acknowledged.");
    known(this.#age <= ANSWER_MS || undefined, "interaction");
    if (!this.#allowed().includes(type))
      throw invalidField("type", "BASE_TYPE_CHOICES", `Value must be one of {${this.#allowed().join(", ")}}.`);
    const clicked = this.#world.messages.find(this.#channel.id, this.interaction.message?.id ?? "");
    const body = data as MessageBody;
    if (type === Callback.ChannelMessageWithSource)
      this.#original = this.#create(readMessageBody(this.#world, body, files));
    if (type === Callback.DeferredChannelMessageWithSource)
      this.#original = this.#create({ flags: ((body.flags ?? 0) & MessageFlags.Ephemeral) | MessageFlags.Loading });
    if (type === Callback.UpdateMessage) this.edit(known(clicked, "Message"), body, files);
    if (UPDATES.includes(type)) this.#original = clicked;
    if (type === Callback.Modal) this.modal = checkModal(data as ShownModal);
    if (type === Callback.ApplicationCommandAutocompleteResult) {
      const { choices = [] } = data as Pick<LocalExchange, "choices">;
      checkLength("data.choices", choices, 25);
      for (const { name } of choices) checkLength("data.choices.name", name, 100, 1);
      this.choices = choices;
    }
    this.callback = type;
    if (this.modal) this.#world.emit("modal", this);
    return type === Callback.ChannelMessageWithSource || type === Callback.UpdateMessage ? this.#original : undefined;
  }

  followUp(body: MessageBody, files: UploadedFile[]): APIMessage {
    this.#checkToken();
    // While the "thinking…" message of a deferral is showing, a follow-up fills it in, and cannot change whether it is
    // ephemeral.
    const original = this.#world.messages.find(this.#channel.id, this.#original?.id ?? "");
    if (original && (original.flags ?? 0) & MessageFlags.Loading) return this.edit(original, body, files);
    if (!(0 in this.interaction.authorizing_integration_owners) && this.made.length > 5) {
      throw new Refusal(400, 40094, "This interaction has hit the maximum number of follow up messages");
    }
    return this.#create(readMessageBody(this.#world, body, files), this.#original?.id);
  }

  /** Returns a message of this interaction. `name` is the message's id, or `@original`. */
  message(name: string): APIMessage {
    this.#checkToken();
    const own =
      name === "@original" ? this.#original : [...this.made, this.#original].find((message) => message?.id === name);
    return this.#world.messages.get(this.#channel.id, own?.id ?? "");
  }

  edit(message: APIMessage, body: MessageBody, files: UploadedFile[]): APIMessage {
    const { flags = 0, ...fields } = readMessageBody(this.#world, body, files, message);
    const fixed = (message.flags ?? 0) & MessageFlags.Ephemeral;
    return this.#world.messages.edit(message, {
      ...fields,
      flags: (flags & ~(MessageFlags.Loading | MessageFlags.Ephemeral)) | fixed,
    });
  }

  delete(message: APIMessage): void {
    this.#world.messages.delete(this.#channel, [message.id]);
  }

  #create(fields: MessageFields, original_response_message_id?: string): APIMessage {
    const { id, type, application_id, authorizing_integration_owners, message: clicked } = this.interaction;
    const isCommand = type === InteractionType.ApplicationCommand;
    const metadata = {
      id,
      type,
      user: this.user,
      authorizing_integration_owners,
      original_response_message_id,
      interacted_message_id: clicked?.id,
    };
    const origin = type === InteractionType.ModalSubmit && {
      triggering_interaction_metadata: { ...metadata, type: InteractionType.ApplicationCommand },
    };
    const message = this.#world.messages.create(this.#channel, this.#world.bot, {
      ...fields,
      allowed_mentions: fields.allowed_mentions ?? ({ parse: ["users"] } as MessageFields["allowed_mentions"]),
      type: isCommand ? MessageType.ChatInputCommand : MessageType.Default,
      application_id,
      webhook_id: application_id,
      interaction_metadata: { ...metadata, ...origin } as APIMessage["interaction_metadata"],
    });
    this.made.push(message);
    return message;
  }

  #allowed(): Callback[] {
    const { type, message } = this.interaction;
    if (type === InteractionType.ApplicationCommandAutocomplete) return [Callback.ApplicationCommandAutocompleteResult];
    return [
      ...MESSAGES,
      ...(message ? UPDATES : []),
      ...(type === InteractionType.ModalSubmit ? [] : [Callback.Modal]),
    ];
  }

  #checkToken(): void {
    known(this.callback, "Webhook");
    if (this.#age > TOKEN_MS) throw new Refusal(401, 50027, "Invalid Webhook Token");
  }

  get #age(): number {
    return this.#world.now() - timeOf(this.interaction.id);
  }
}

function checkModal(modal: ShownModal): ShownModal {
  checkLength("data.custom_id", modal.custom_id, 100, 1);
  checkLength("data.title", modal.title, 45, 1);
  checkLength("data.components", modal.components, 5, 1);
  for (const [index, { type, label, component, components }] of modal.components.entries()) {
    const path = `data.components.${index}`;
    if (type === ComponentType.TextDisplay) continue;
    const input = type === ComponentType.Label ? component : components?.[0];
    if (!input || !IN_MODALS.includes(input.type))
      throw invalidField(path, "UNION_TYPE_CHOICES", "This component cannot be used in a modal.");
    checkLength(`${path}.label`, label ?? input.label, 45, 1);
    checkLength(`${path}.custom_id`, input.custom_id, 100, 1);
    if (SELECTS.includes(input.type)) checkSelect(path, input);
    else checkInput(path, input);
  }
  numberComponents(flatten(modal.components));
  return modal;
}

function checkInput(path: string, input: AnyComponent): void {
  const { options, max_values, min_length, max_length, placeholder, value } = input;
  if (options) checkLength(`${path}.options`, options, 10, input.type === ComponentType.RadioGroup ? 2 : 1);
  checkRange(`${path}.max_values`, max_values, 1, 10);
  checkRange(`${path}.min_length`, min_length, 0, 4000);
  checkRange(`${path}.max_length`, max_length, 1, 4000);
  checkLength(`${path}.placeholder`, placeholder, 100);
  checkLength(`${path}.value`, value, 4000);
}
