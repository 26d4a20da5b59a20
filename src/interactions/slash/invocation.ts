import {
  type APIApplicationCommandAutocompleteInteraction,
  type APIApplicationCommandInteraction,
  ApplicationCommandType,
  InteractionType,
  ApplicationCommandOptionType as OptionType,
} from "discord-api-types/v10";
import { kebab, type Suggestion } from "../../arguments/index.ts";
import {
  type CommandBot,
  CommandContext,
  type CommandNode,
  type CommandTree,
  runCommand,
} from "../../commands/index.ts";
import { type Host, innerOf } from "../../context/index.ts";
import { Responder } from "../respond/responder.ts";
import { type Resolved, sourceOfInteraction } from "../source.ts";
import { optionParams } from "./definitions.ts";

export type CommandInteraction = APIApplicationCommandInteraction | APIApplicationCommandAutocompleteInteraction;

interface GivenOption {
  name: string;
  type: OptionType;
  value?: unknown;
  focused?: boolean;
  options?: GivenOption[];
}

export interface SlashCall {
  node: CommandNode;
  options: GivenOption[];
  ephemeral: boolean;
}

/**
 * Finds the command that an interaction calls. Returns `undefined` if `tree` lacks the command, as when a deploy has
 * removed it or its extension is not in force.
 */
export function findInvocation(tree: CommandTree, { data }: CommandInteraction): SlashCall | undefined {
  const named = (nodes: readonly CommandNode[], name: string): CommandNode | undefined =>
    nodes.find((node) => node.slash && node.name.toLowerCase() === name);
  const menu = data.type === ApplicationCommandType.User ? "user" : "message";
  let node = "target_id" in data ? tree.menus.get(`${menu} ${data.name}`) : named(tree.nodes, data.name);
  let options: GivenOption[] =
    "target_id" in data
      ? [{ name: "target", type: OptionType.String, value: data.target_id }]
      : ((data as { options?: GivenOption[] }).options ?? []);
  for (let [sub] = options; node && sub && sub.type <= OptionType.SubcommandGroup; [sub] = options) {
    const { slash }: CommandNode["definition"] = node.definition;
    if (!slash || slash.fallback?.toLowerCase() !== sub.name) node = named(node.subcommands, sub.name);
    options = sub.options ?? [];
  }
  const settings = node?.path.map(({ definition }) => definition.slash || undefined);
  return (
    node && {
      node,
      options,
      ephemeral: settings?.findLast((slash) => slash?.ephemeral !== undefined)?.ephemeral ?? false,
    }
  );
}

export async function runInvocation(
  host: Host,
  bot: CommandBot,
  interaction: CommandInteraction,
  { node, options, ephemeral }: SlashCall,
): Promise<void> {
  const responder = new Responder(host, interaction, ephemeral);
  const source = sourceOfInteraction(interaction, (interaction.data as { resolved?: Resolved }).resolved, node.name);
  const ctx = new CommandContext(host, bot, source, node, responder);
  if (interaction.type === InteractionType.ApplicationCommandAutocomplete)
    return responder.suggest(await suggestions(ctx, host, node, options));
  const given = new Map(options.map(({ name, value }) => [name, String(value)]));
  await runCommand(node, ctx, given);
  await innerOf(ctx).responder?.finish();
}

async function suggestions(
  ctx: CommandContext,
  host: Host,
  node: CommandNode,
  options: GivenOption[],
): Promise<object[]> {
  const focused = options.find((option) => option.focused);
  const param = optionParams(node.definition.params).find(({ name }) => kebab(name) === focused?.name);
  // Suggestions can reveal as much as the command's answer would, so the same checks guard them.
  if (!focused || !param?.autocomplete || !(await ctx.canRun(node))) return [];
  const toChoice = (item: Suggestion): { name: string; value: string | number } => {
    const { name, value } = typeof item === "object" ? item : { name: String(item), value: item };
    return {
      name: [...String(name).trim()].slice(0, 100).join(""),
      value: focused.type === OptionType.String ? String(value) : Number(value),
    };
  };
  try {
    const choices = (await param.autocomplete(ctx, String(focused.value))).map(toChoice);
    // Discord refuses the whole list if one choice is invalid, so such choices are dropped.
    const isNumber = focused.type === OptionType.Integer ? Number.isSafeInteger : Number.isFinite;
    const fits = (value: string | number): boolean =>
      typeof value === "string" ? value.length <= 100 : isNumber(value);
    return choices.filter(({ name, value }) => name.trim() && fits(value)).slice(0, 25);
  } catch (error) {
    host.report(error, { phase: "autocomplete" });
    return [];
  }
}
