// Forms made from the server's JSON Schema, so that no key of the configuration lacks a field.
import type { VNode } from 'preact';
import { useContext, useRef } from 'preact/hooks';
import { GroupErrors } from './field.tsx';
import { allows, asList, asMapping, type Mapping, type Schema, withKey } from './json-schema.ts';
import { useOrderedList } from './ordered-list.tsx';
import * as fields from './value-fields.tsx';
import { ResourceContext, useWords, type ValueProps } from './value-fields.tsx';

interface MappingProps extends ValueProps {
  /** In this order. Absent: every key. */
  keys?: readonly string[];
  /** Keys that cannot change. */
  fixed?: readonly string[];
}

export function propsFor({ schema, path, value, onChange }: ValueProps, key: string): ValueProps {
  const mapping = asMapping(value);
  return {
    schema: schema.properties?.[key] ?? {},
    path: [...path, key],
    value: mapping[key],
    onChange: (item) => onChange(withKey(mapping, key, item)),
  };
}

export function keysBut(schema: Schema, others: readonly string[]): string[] {
  return Object.keys(schema.properties ?? {}).filter((key) => !others.includes(key));
}

/** For a feature that is on unless it is `false`: the schema of its settings. */
function mappingBesideFalse({ anyOf = [] }: Schema): Schema | undefined {
  return anyOf.some((choice) => choice.const === false) ? anyOf.find(({ properties }) => properties) : undefined;
}

/** Plain values come first, then switches, then the groups. */
function rank(schema: Schema): number {
  const { properties, items, type } = schema;
  return properties || items?.properties || mappingBesideFalse(schema) ? 2 : type === 'boolean' ? 1 : 0;
}

export function MappingFields({ keys, fixed = [], ...props }: MappingProps): VNode {
  const { properties = {}, required = [] } = props.schema;
  const shown = (keys ?? Object.keys(properties)).filter((key) => key in properties);
  return (
    <div class="fields">
      {shown
        .toSorted((left, right) => rank(properties[left] ?? {}) - rank(properties[right] ?? {}))
        .map((key) => (
          <SchemaField
            key={key}
            {...propsFor(props, key)}
            required={required.includes(key)}
            fixed={fixed.includes(key)}
          />
        ))}
    </div>
  );
}

/** A mapping whose presence turns a feature on. Turning it off and on again loses nothing. */
export function OptionalGroup(props: ValueProps): VNode {
  const { readOnly } = useContext(ResourceContext);
  const { label } = useWords(props.path);
  const last = useRef<unknown>({});
  const isOn = props.value !== undefined;
  last.current = props.value ?? last.current;
  const hasFields = isOn && keysBut(props.schema, []).length > 0;
  return (
    <fieldset class={hasFields ? 'group' : 'group bare'}>
      <legend>
        <label>
          <input
            type="checkbox"
            checked={isOn}
            disabled={readOnly}
            onChange={() => props.onChange(isOn ? undefined : last.current)}
          />
          {label}
        </label>
      </legend>
      <GroupErrors path={props.path} />
      {hasFields && <MappingFields {...props} />}
    </fieldset>
  );
}

function Group(props: ValueProps): VNode {
  return (
    <fieldset class="group">
      <legend>{useWords(props.path).label}</legend>
      <GroupErrors path={props.path} />
      <MappingFields {...props} />
    </fieldset>
  );
}

function MappingList({ schema, path, value, onChange }: ValueProps): VNode {
  const { readOnly } = useContext(ResourceContext);
  const list = useOrderedList(asList(value) as Mapping[], onChange);
  return (
    <fieldset class="group">
      <legend>{useWords(path).label}</legend>
      <GroupErrors path={path} />
      {list.items.map(({ key, index, item, change, buttons }) => (
        <div key={key} class="list-item">
          <MappingFields schema={schema.items ?? {}} path={[...path, index]} value={item} onChange={change} />
          {buttons(`item ${index + 1}`)}
        </div>
      ))}
      {readOnly ? (
        list.items.length === 0 && <p class="muted">None.</p>
      ) : (
        <button type="button" onClick={() => list.add({})}>
          Add one
        </button>
      )}
    </fieldset>
  );
}

function SchemaField({ required, fixed, ...props }: ValueProps & { required: boolean; fixed: boolean }): VNode {
  const { schema } = props;
  if (schema['x-file']) {
    return <fields.FileField {...props} />;
  }
  if (schema.writeOnly) {
    return <fields.SecretField {...props} />;
  }
  const settings = mappingBesideFalse(schema);
  if (settings) {
    const value = props.value === false ? undefined : (props.value ?? {});
    return (
      <OptionalGroup {...props} schema={settings} value={value} onChange={(next) => props.onChange(next ?? false)} />
    );
  }
  if (schema.properties) {
    return required || schema.default !== undefined ? <Group {...props} /> : <OptionalGroup {...props} />;
  }
  if (schema.items?.properties) {
    return <MappingList {...props} />;
  }
  if (allows(schema, 'array')) {
    return schema.items?.enum ? <fields.ChoicesField {...props} /> : <fields.ListField {...props} />;
  }
  if (schema.enum) {
    return <fields.ChoiceField {...props} required={required} />;
  }
  return schema.type === 'boolean' ? <fields.BooleanField {...props} /> : <fields.TextField {...props} fixed={fixed} />;
}
