import { CHOICES_SLOT, type Choices, readChoices } from "../../extensions/index.ts";
import type { Values } from "../storage/values.ts";

/** Returns what the owner has loaded and switched, from the bot scope's values. */
export const storedChoices = (values: Values): Choices => readChoices(values.read(CHOICES_SLOT.store, CHOICES_SLOT.id));
