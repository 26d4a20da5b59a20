/** Stands in for workerd's base class, so that a bot's modules can be imported on Node, as unit tests do. */
export class DurableObject {}
