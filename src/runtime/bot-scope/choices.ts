import { CHOICES_SLOT, type Choices, readChoices } from "../../extensions/index.ts";
import type { Values } from "../storage/values.ts";

/**
 * Returns the bot-wide choices from the bot scope's values: which extensions are loaded, which listeners are on, and
 * which pushed versions are in force.
 */
export const storedChoices = (values: Values): Choices => readChoices(values.read(CHOICES_SLOT.store, CHOICES_SLOT.id));
