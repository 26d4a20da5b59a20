import { randomBytes } from "node:crypto";
import {
  type APIApplicationCommand,
  type APIChannel,
  type APIInteraction,
  type APIMessage,
  type APIUser,
  ApplicationCommandType,
  ComponentType,
  InteractionType,
  ApplicationCommandOptionType as Option,
  PermissionFlagsBits,
} from "discord-api-types/v10";
import { type AnyComponent, flatten } from "../component-rules.ts";
import { NotAllowed } from "../errors.ts";
import { asEphemeral } from "../message-rules.ts";
import type { World } from "../world.ts";
import { isSubcommand, type Registered, RegisteredCommands } from "./commands.ts";
import { LocalExchange } from "./exchange.ts";

export interface Actor {
  user: APIUser;
  channel: APIChannel;
}

type OptionValues = Record<string, string | number | boolean>;

/** Acts as a user's Discord app: it validates what the user enters, and turns that into interactions. */
export class InteractionClient {
  readonly commands: RegisteredCommands;
  /** The interactions that have been sent, keyed by their tokens. */
  readonly exchanges = new Map<string, LocalExchange>();
  /** Posts an interaction to the application's URL. If this is not set, interactions go over the gateway. */
  post: ((interaction: APIInteraction) => Promise<void>) | undefined;
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
    this.commands = new RegisteredCommands(world);
  }

  /**
   * Uses a slash command, such as `prefix set`. Users, roles, channels and attachments are given by id. With `focused`,
   * asks for that option's autocomplete instead.
   */
  async slash(actor: Actor, name: string, values: OptionValues = {}, focused?: string): Promise<LocalExchange> {
    const { head, path, options } = this.describe(actor, name);
    const unknown = Object.keys(values).find((key) => !options.some((option) => option.name === key));
    if (unknown)
      throw new NotAllowed(
        `/${name} has no option "${unknown}". It has: ${options.map((option) => option.name).join(", ") || "none"}.`,
      );
    const given = options.flatMap((option) => {
      const value = values[option.name];
      if (value === undefined && option.required && !focused)
        throw new NotAllowed(`/${name} needs the option ${option.name}.`);
      if (value === undefined) return [];
      return {
        name: option.name,
        type: option.type,
        ...(option.name === focused
          ? { value: String(value), focused: true }
          : { value: this.#checked(option, value) }),
      };
    });
    const nested = path.reduceRight<object[]>(
      (inner, { name: word, type }) => [{ name: word, type, options: inner }],
      given,
    );
    const ids = given
      .filter(({ type }) =>
        [Option.User, Option.Channel, Option.Role, Option.Mentionable, Option.Attachment].includes(type),
      )
      .map(({ value }) => String(value));
    const type = focused ? InteractionType.ApplicationCommandAutocomplete : InteractionType.ApplicationCommand;
    return this.#send(actor, type, { ...head, options: nested, resolved: this.#resolve(actor, ids) });
  }

  /**
   * Looks up a slash command such as `prefix set`, and throws `NotAllowed` unless the user can see it in this channel.
   * Returns the top command's id, name and type (`head`), the subcommands below it (`path`), and the options of the
   * last subcommand, or of the command if it has no subcommands.
   */
  describe(actor: Actor, name: string): { head: object; path: Registered[]; options: Registered[] } {
    const [first = "", ...words] = name.split(" ");
    const command = this.#find(actor, first, ApplicationCommandType.ChatInput);
    let { options = [] } = command;
    const path: Registered[] = [];
    for (let word = words.shift(); word !== undefined || options.some(isSubcommand); word = words.shift()) {
      const sub = options.find((option) => isSubcommand(option) && option.name === word);
      const choices = options.filter(isSubcommand).map((option) => option.name);
      if (!sub && choices.length > 0) throw new NotAllowed(`There is no /${name}. Add one of: ${choices.join(", ")}.`);
      if (!sub) {
        const found = [first, ...path.map((one) => one.name)].join(" ");
        const example = options[0] && `/${found} ${options[0].name}:${[word, ...words].join(" ")}`;
        throw new NotAllowed(example ? `Write options as name:value, as in ${example}` : `/${found} has no options.`);
      }
      path.push(sub);
      options = sub.options ?? [];
    }
    return { head: { id: command.id, name: command.name, type: command.type }, path, options };
  }

  /** Returns the commands that Discord shows to this user in this channel. */
  visible(actor: Actor): Registered[] {
    return this.#registered(actor).filter((command) => this.#shows(actor, command)) as Registered[];
  }

  async contextMenu(actor: Actor, name: string, target: APIUser | APIMessage): Promise<LocalExchange> {
    const isMessage = "channel_id" in target;
    const { id, type } = this.#find(
      actor,
      name,
      isMessage ? ApplicationCommandType.Message : ApplicationCommandType.User,
    );
    const resolved = isMessage ? { messages: { [target.id]: target } } : this.#resolve(actor, [target.id]);
    return this.#send(actor, InteractionType.ApplicationCommand, { id, name, type, target_id: target.id, resolved });
  }

  /** Presses a button, or with `values` picks from a menu. */
  async use(user: APIUser, message: APIMessage, control: AnyComponent, values?: string[]): Promise<LocalExchange> {
    const { custom_id, type, disabled, options, min_values = 1, max_values = 1 } = control;
    const actor = { user, channel: this.#world.channel(message.channel_id) };
    if (disabled || !custom_id) throw new NotAllowed(disabled ? "That is disabled." : "That is a link.");
    if (!this.#world.messages.isVisibleTo(message, user)) throw new NotAllowed("That message is another user's alone.");
    if (values && (values.length < min_values || values.length > max_values))
      throw new NotAllowed(`Pick from ${min_values} to ${max_values}.`);
    if (options && values?.some((value) => !options.some((option) => option.value === value)))
      throw new NotAllowed("That is not in the menu.");
    const resolved = values && !options ? this.#resolve(actor, values) : undefined;
    return this.#send(
      actor,
      InteractionType.MessageComponent,
      { custom_id, component_type: type, values, resolved },
      message,
    );
  }

  /** Returns the user's newest interaction whose modal is still open. */
  openModalOf({ id }: APIUser): LocalExchange | undefined {
    return [...this.exchanges.values()].findLast(({ modal, user }) => modal && user.id === id);
  }

  /** Submits the modal with which the bot answered `shown`. The keys of `values` are the fields' custom ids. */
  async submit(shown: LocalExchange, values: Record<string, string | boolean | string[]>): Promise<LocalExchange> {
    const { modal, user, interaction } = shown;
    if (!modal) throw new NotAllowed("No modal is open.");
    const inputs = flatten(modal.components).filter(({ custom_id }) => custom_id);
    const unknown = Object.keys(values).find((key) => !inputs.some(({ custom_id }) => custom_id === key));
    if (unknown)
      throw new NotAllowed(
        `The modal has no field "${unknown}". It has: ${inputs.map(({ custom_id }) => custom_id).join(", ")}.`,
      );
    const components = inputs.map((input) => ({
      type: ComponentType.Label,
      id: input.id,
      component: fill(input, values[input.custom_id ?? ""]),
    }));
    const actor = { user, channel: this.#world.channel(interaction.channel?.id ?? "") };
    const picked = inputs
      .filter(({ options }) => !options)
      .flatMap(({ custom_id = "" }) => (Array.isArray(values[custom_id]) ? values[custom_id] : []));
    shown.modal = undefined;
    return this.#send(
      actor,
      InteractionType.ModalSubmit,
      { custom_id: modal.custom_id, components, resolved: this.#resolve(actor, picked) },
      interaction.message,
    );
  }

  #registered({ channel }: Actor): APIApplicationCommand[] {
    const guild = this.#world.guildOf(channel);
    return [...(guild ? this.commands.list(guild.id) : []), ...this.commands.list()];
  }

  #find(actor: Actor, name: string, type: ApplicationCommandType): Registered & { id: string } {
    const command = this.#registered(actor).find((item) => item.name === name && item.type === type);
    if (!command) throw new NotAllowed(`There is no command "${name}".`);
    if (!this.#shows(actor, command))
      throw new NotAllowed(`Discord does not show "${name}" to ${actor.user.username} here.`);
    return command as Registered & { id: string };
  }

  #shows({ user, channel }: Actor, command: APIApplicationCommand): boolean {
    const guild = this.#world.guildOf(channel);
    const { contexts, integration_types: installs = [0], default_member_permissions: needed } = command;
    const isHere =
      (contexts?.includes(contextOf(channel)) ?? contextOf(channel) < 2) &&
      ((installs as number[]).includes(1) || this.#isInstalled(channel));
    const { bits } = this.#world.permissions(user.id, channel);
    const mayUse =
      !guild ||
      needed === null ||
      bits & PermissionFlagsBits.Administrator ||
      (needed !== "0" && (bits & BigInt(needed)) === BigInt(needed));
    return isHere && Boolean(mayUse);
  }

  #checked(option: Registered, value: OptionValues[string]): OptionValues[string] {
    const {
      type,
      choices,
      min_value = -Infinity,
      max_value = Infinity,
      min_length = 0,
      max_length = 6000,
      channel_types,
    } = option;
    const { length } = [...String(value)];
    const fits: Record<number, boolean> = {
      [Option.String]: typeof value === "string" && length >= min_length && length <= max_length,
      [Option.Integer]: Number.isSafeInteger(value) && Number(value) >= min_value && Number(value) <= max_value,
      [Option.Number]: typeof value === "number" && value >= min_value && value <= max_value,
      [Option.Boolean]: typeof value === "boolean",
      [Option.Channel]: channel_types?.includes(this.#world.channels.get(String(value))?.type ?? -1) ?? true,
    };
    if ((fits[type] ?? true) && (choices?.some((choice) => choice.value === value) ?? true)) return value;
    throw new NotAllowed(`Discord does not take ${JSON.stringify(value)} for ${option.name}.`);
  }

  #resolve({ user, channel }: Actor, ids: string[]): object | undefined {
    const world = this.#world;
    const guild = world.guildOf(channel);
    const resolved: Record<string, Record<string, object>> = {};
    for (const id of ids) {
      const [member, guildChannel] = [guild?.members.get(id), guild?.channels.get(id)];
      const file = world.messages.files.get(id);
      const found = {
        users: world.users.get(id),
        members: member && {
          ...member,
          user: undefined,
          deaf: undefined,
          mute: undefined,
          permissions: String(world.permissions(id, channel).bits),
        },
        roles: guild?.raw.roles.find((role) => role.id === id),
        channels: guildChannel && {
          id,
          name: guildChannel.name,
          type: guildChannel.type,
          parent_id: guildChannel.parent_id,
          permissions: String(world.permissions(user.id, guildChannel).bits),
        },
        attachments: file && asEphemeral(file.attachment),
      };
      if (!Object.values(found).some(Boolean)) throw new NotAllowed(`There is no ${id} here to pick.`);
      for (const [kind, thing] of Object.entries(found)) if (thing) resolved[kind] = { ...resolved[kind], [id]: thing };
    }
    return ids.length > 0 ? resolved : undefined;
  }

  #isInstalled(channel: APIChannel): boolean {
    const guild = this.#world.guildOf(channel);
    return guild ? guild.hasCommands || guild.members.has(this.#world.bot.id) : contextOf(channel) === 1;
  }

  async #send(
    { user, channel }: Actor,
    type: InteractionType,
    data: object,
    message?: APIMessage,
  ): Promise<LocalExchange> {
    const world = this.#world;
    const guild = world.guildOf(channel);
    const member = guild?.members.get(user.id);
    const isSlash = "type" in data && data.type === ApplicationCommandType.ChatInput;
    world.rules?.check(isSlash ? "slash" : "interact", user, channel);
    if (guild && !world.permissions(user.id, channel).has("UseApplicationCommands"))
      throw new NotAllowed(`${user.username} may not use apps here.`);
    const payload = {
      id: world.messages.nextId(),
      token: Buffer.from(`interaction:${randomBytes(12).toString("hex")}`).toString("base64url"),
      application_id: world.application.id,
      version: 1,
      type,
      data,
      message,
      channel,
      channel_id: channel.id,
      ...(guild
        ? {
            guild_id: guild.id,
            guild_locale: "en-US",
            member: { ...member, permissions: String(world.permissions(user.id, channel).bits) },
          }
        : { user }),
      app_permissions: String(
        (guild ? world.permissions(world.bot.id, channel).bits : PermissionFlagsBits.MentionEveryone) |
          (contextOf(channel) === 1 ? PermissionFlagsBits.UseExternalEmojis : 0n) |
          PermissionFlagsBits.EmbedLinks |
          PermissionFlagsBits.AttachFiles,
      ),
      authorizing_integration_owners: this.#isInstalled(channel) ? { 0: guild?.id ?? "0" } : { 1: user.id },
      context: contextOf(channel),
      locale: world.locales.get(user.id) ?? "en-US",
      entitlements: world.entitlements.inForce(user.id, guild?.id),
      attachment_size_limit: 20 * 1024 * 1024,
    };
    const interaction: APIInteraction = JSON.parse(JSON.stringify(payload));
    const exchange = new LocalExchange(world, interaction, user, channel);
    this.exchanges.set(interaction.token, exchange);
    if (this.post) await this.post(interaction);
    else world.emit("dispatch", "INTERACTION_CREATE", interaction);
    return exchange;
  }
}

/** Returns Discord's interaction context: 0 in a guild, 1 in the bot's DM, and 2 in a group DM. */
function contextOf(channel: APIChannel): number {
  if ("guild_id" in channel) return 0;
  return channel.type === 1 ? 1 : 2;
}

function fill(input: AnyComponent, given: string | boolean | string[] | undefined): object {
  const { type, id, custom_id, options } = input;
  const { required = type !== ComponentType.Checkbox, min_length = 0, max_length = 4000 } = input;
  const list = given === undefined || given === "" ? [] : [given].flat().map(String);
  const { length } = [...(list[0] ?? "")];
  if (required && list.length === 0) throw new NotAllowed(`The field ${custom_id} must be filled in.`);
  if (options && list.some((value) => !options.some((option) => option.value === value))) {
    throw new NotAllowed(`The field ${custom_id} takes one of: ${options.map(({ value }) => value).join(", ")}.`);
  }
  if (list.length > 0 && (length < min_length || length > max_length))
    throw new NotAllowed(`The field ${custom_id} takes ${min_length} to ${max_length} characters.`);
  if (type === ComponentType.Checkbox) return { type, id, custom_id, value: list[0] === "true" };
  if (type === ComponentType.TextInput || type === ComponentType.RadioGroup)
    return { type, id, custom_id, value: list[0] ?? (options ? null : "") };
  return { type, id, custom_id, values: list };
}
