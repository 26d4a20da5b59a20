// The bot of extensions.ts. A scope asks the test's service before it takes new choices, and fails if that does.
import { Scope as RealScope } from "./extensions.ts";

export { default } from "./extensions.ts";

export class Scope extends RealScope {
  async adoptChoices(choices) {
    const { ok } = await fetch(`http://reach.example/${this.ctx.id.name}`);
    if (!ok) throw new Error("The scope is out of reach.");
    return super.adoptChoices(choices);
  }
}
