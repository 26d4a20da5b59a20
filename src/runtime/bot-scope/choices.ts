import { CHOICES_SLOT, type Choices, readChoices } from "../../extensions/index.ts";
import type { Values } from "../storage/values.ts";

/** What the owner has loaded and switched, as the bot scope has it. */
export const storedChoices = (values: Values): Choices => readChoices(values.read(CHOICES_SLOT.store, CHOICES_SLOT.id));
