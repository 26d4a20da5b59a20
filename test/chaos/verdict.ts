/** What the workloads found wrong, each fault in words. */
export class Verdict {
  lost = [];
  duplicated = [];
  miscounted = [];

  /** `seen` must be from `least` to `most`. */
  count(what, seen, least, most = least) {
    if (seen < least) this.lost.push(`${what}: ${seen} of ${least}`);
    if (seen > most) this.duplicated.push(`${what}: ${seen} of ${most}`);
  }

  /** The replies that a message is owed. */
  replies({ id, content }, texts, owed) {
    this.count(`replies to ${id} ${JSON.stringify(content)}, which got ${JSON.stringify(texts)}`, texts.length, owed);
  }

  equal(what, seen, right) {
    if (seen !== right) this.miscounted.push(`${what}: ${seen}, and not ${right}`);
  }
}
