import {
  type APIButtonComponent,
  type APIMessageComponent,
  ButtonStyle,
  ComponentType as Type,
} from "discord-api-types/payloads/v10";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ChatMessage } from "../../wire.ts";
import { usePage } from "../page.ts";
import { Icon } from "../parts/icon.tsx";
import { Link, Markdown, Spoiler } from "./markdown.tsx";
import { colourOf, Media } from "./media.tsx";
import { defaultsOf, labelled, Select } from "./select.tsx";

/** Renders a control, or a part of a Components V2 layout, with its children. */
export function Component({ item, message }: { item: APIMessageComponent; message: ChatMessage }): VNode {
  const { act } = usePage();
  const { attachments: files } = message;
  const all = (items: APIMessageComponent[]): VNode[] =>
    items.map((child) => <Component item={child} message={message} />);
  switch (item.type) {
    case Type.ActionRow:
      return <div class="row">{all(item.components)}</div>;
    case Type.Button:
      return <Button button={item} message={message.id} />;
    case Type.TextDisplay:
      return <Markdown text={item.content} />;
    case Type.Separator:
      return <hr class={`spacing-${item.spacing} ${item.divider ? "" : "blank"}`} />;
    case Type.Section:
      return (
        <div class="section">
          <div class="stack">{all(item.components)}</div>
          {all([item.accessory])}
        </div>
      );
    case Type.Container:
      return (
        <Spoiler when={item.spoiler}>
          <div class="container stack" style={{ borderLeftColor: colourOf(item.accent_color) }}>
            {all(item.components)}
          </div>
        </Spoiler>
      );
    case Type.Thumbnail:
      return (
        <div class="thumbnail">
          <Spoiler when={item.spoiler}>
            <Media url={item.media?.url} alt={item.description} files={files} />
          </Spoiler>
        </div>
      );
    case Type.MediaGallery:
      return (
        <div class="row">
          {item.items?.map(({ media, description, spoiler }) => (
            <Spoiler when={spoiler}>
              <Media url={media?.url} alt={description} files={files} />
            </Spoiler>
          ))}
        </div>
      );
    case Type.File:
      return (
        <Spoiler when={item.spoiler}>
          <Media url={item.file?.url} files={files} />
        </Spoiler>
      );
    case Type.StringSelect:
    case Type.UserSelect:
    case Type.RoleSelect:
    case Type.MentionableSelect:
    case Type.ChannelSelect:
      return (
        <Select
          key={[item.custom_id, defaultsOf(item)].join()}
          menu={item}
          onPick={(values) => act({ type: "use", message: message.id, control: item.custom_id, values })}
        />
      );
    default:
      return <small>The playground cannot show a component of type {item.type}.</small>;
  }
}

function Button({ button, message }: { button: APIButtonComponent; message: string }): VNode {
  const { act } = usePage();
  const [isPending, setPending] = useState(false);
  if (button.style === ButtonStyle.Premium)
    return (
      <button type="button" class="button" disabled>
        Purchase
      </button>
    );
  const label = labelled(button.emoji, button.label);
  if (button.style === ButtonStyle.Link)
    return (
      <Link to={button.disabled ? "" : button.url} class="button">
        {label} <Icon name="out" />
      </Link>
    );
  const press = async (): Promise<void> => {
    setPending(true);
    await act({ type: "use", message, control: button.custom_id });
    setPending(false);
  };
  return (
    <button
      type="button"
      class={`button style-${button.style}`}
      disabled={button.disabled}
      aria-busy={isPending}
      onClick={press}
    >
      {label}
    </button>
  );
}
