/** What the playground is told of the bot's code. This file imports nothing, since Node's code reads the type too. */
export interface Outline {
  /** Every loop and job. Only a loop has `per` and `timing`. */
  tasks: { name: string; isInForce: boolean; per?: string; timing?: { every: number } | { label: string } }[];
  /** The names of the extensions in force that have routes. */
  routes: string[];
}
