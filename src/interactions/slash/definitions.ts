import {
  type APIApplicationCommandOption,
  ApplicationCommandType,
  ApplicationIntegrationType,
  InteractionContextType,
  ApplicationCommandOptionType as OptionType,
  PermissionFlagsBits,
  type RESTPostAPIApplicationCommandsJSONBody,
} from "discord-api-types/v10";
import { isList, isRequired, kebab, type Param } from "../../arguments/index.ts";
import type { CommandNode, CommandTree } from "../../commands/index.ts";
import { bitsOf } from "../../discord/index.ts";
import { DefinitionError } from "../../errors/index.ts";
import { inEnglish } from "../../text/index.ts";
import { checkCommand, type Part } from "./rules.ts";

export type SlashDefinition = RESTPostAPIApplicationCommandsJSONBody;

const CONTEXTS = {
  guild: InteractionContextType.Guild,
  dm: InteractionContextType.BotDM,
  private: InteractionContextType.PrivateChannel,
};
const INSTALLS = { guild: ApplicationIntegrationType.GuildInstall, user: ApplicationIntegrationType.UserInstall };
const MENU_TYPES = { user: ApplicationCommandType.User, message: ApplicationCommandType.Message };
/** The maximum number of commands of each type that Discord allows. */
const MOST: Record<number, number> = {
  [ApplicationCommandType.ChatInput]: 100,
  [ApplicationCommandType.User]: 15,
  [ApplicationCommandType.Message]: 15,
};

/** Returns the arguments that become slash options. Each flag is a separate option. */
export const optionParams = (params: readonly Param[]): Param[] => params.flatMap((param) => param.flags ?? param);

/**
 * Returns the bot's commands as Discord registers them. It throws a `DefinitionError` if it finds something that
 * Discord would refuse.
 */
export function slashDefinitions(tree: CommandTree): SlashDefinition[] {
  const orphan = tree.all().find(({ definition, parent }) => definition.slash && parent && !parent.slash);
  if (orphan)
    throw new DefinitionError(
      `"${orphan.fullName}" is a slash command, and its parent is not. Give "${orphan.parent?.fullName}" slash: true.`,
    );
  const definitions = [...tree.nodes, ...tree.menus.values()].filter(({ slash }) => slash).map(toDefinition);
  for (const [type, all] of Map.groupBy(definitions, (definition) => definition.type ?? 0)) {
    const most = MOST[type] ?? 0;
    if (all.length > most)
      throw new DefinitionError(
        `Discord allows ${most} commands of a kind, and "${all[most]?.name}" is one more. Group some as subcommands.`,
      );
  }
  return definitions;
}

function toDefinition(node: CommandNode): SlashDefinition {
  const { menu, slash } = node.definition;
  const { permissions, installs, nsfw, ...settings } = slash || {};
  const needsGuild = node.levels.some(({ checks }) => checks?.some((check) => "inGuild" in check && check.inGuild));
  const contexts = settings.contexts ?? (needsGuild ? ["guild" as const] : undefined);
  const refuse = (problem: string): never => {
    throw new DefinitionError(`Discord would refuse the command "${node.name}": ${problem}.`);
  };
  if (contexts?.includes("private") && !installs?.includes("user"))
    refuse('the context "private" needs installs: ["user"]');
  if (
    [
      contexts?.map((name) => CONTEXTS[name]),
      installs?.map((name) => INSTALLS[name]),
      permissions?.map((name) => PermissionFlagsBits[name]),
    ].some((known) => known?.includes(undefined as never))
  ) {
    refuse("it names a context, an install or a permission that does not exist");
  }
  const body: Part = menu ? { name: node.name } : toPart(node, node.name);
  checkCommand(body, refuse);
  return {
    ...body,
    type: menu ? MENU_TYPES[menu] : ApplicationCommandType.ChatInput,
    // The permissions are sent as a number, as Discord's API description has it. A number can hold every permission bit
    // exactly.
    default_member_permissions: permissions && Number(bitsOf(...permissions)),
    contexts: contexts?.map((name) => CONTEXTS[name]),
    // If this field were left out, Discord would use every kind of install that the app allows.
    integration_types: (installs ?? ["guild" as const]).map((name) => INSTALLS[name]),
    nsfw,
  } as unknown as SlashDefinition;
}

function toPart(node: CommandNode, name: string, alone = false): Part {
  const { params, slash, run } = node.definition;
  const children = alone ? [] : node.subcommands.filter((child) => child.slash);
  const head = { name: name.toLowerCase(), description: node.description || node.name };
  if (children.length === 0) {
    if (!run)
      throw new DefinitionError(`"${node.fullName}" has no slash subcommand and no run. Give it one, or slash: false.`);
    const options = optionParams(params).map((param) => toOption(param, params));
    return {
      ...head,
      options: [...options.filter(({ required }) => required), ...options.filter(({ required }) => !required)],
    };
  }
  const fallback = slash && run && slash.fallback;
  const parts = [
    ...(fallback ? [toPart(node, fallback, true)] : []),
    ...children.map((child) => toPart(child, child.name)),
  ];
  const isGroup = ({ options }: Part): boolean =>
    options?.some(({ type = 0 }) => type <= OptionType.SubcommandGroup) ?? false;
  return {
    ...head,
    options: parts.map((part) => ({
      ...part,
      type: isGroup(part) ? OptionType.SubcommandGroup : OptionType.Subcommand,
    })),
  };
}

function toOption(param: Param, params: readonly Param[]): Part {
  const { picker, option = param.autocomplete ? undefined : picker, expected, words } = param.converter;
  const owner = params.find(({ flags }) => flags?.includes(param)) ?? param;
  const hint = inEnglish(expected).replaceAll("`", "");
  const shape = (!isList(param) || words === "none") && option ? option : { type: OptionType.String };
  return {
    ...shape,
    name: kebab(param.name),
    description: param.description ?? ([...hint].length <= 100 ? hint : param.name),
    required: isRequired(param) && isRequired(owner),
    ...(param.autocomplete && { autocomplete: true, choices: undefined }),
  } as APIApplicationCommandOption as Part;
}
