"""Small XTbML files, with made-up rates."""


def cells(values):
    return "".join(f'<Y t="{place}">{value}</Y>' for place, value in values.items())


def part(values, axes=("Age",), description="", increment=1, scaling=0):
    definitions = "".join(
        f'<AxisDef id="{axis}"><Increment>{increment}</Increment></AxisDef>' for axis in axes
    )
    if len(axes) == 1:
        body = f"<Axis>{cells(values)}</Axis>"
    else:
        body = "".join(f'<Axis t="{age}"><Axis>{cells(row)}</Axis></Axis>' for age, row in values.items())
    return (
        f"<Table><MetaData><ScalingFactor>{scaling}</ScalingFactor><TableDescription>{description}"
        f"</TableDescription>{definitions}</MetaData><Values>{body}</Values></Table>"
    )


def document(*parts, name="Made up", content="Annuitant Mortality"):
    return (
        '<?xml version="1.0" encoding="utf-8"?><XTbML><ContentClassification>'
        f"<TableReference>A test</TableReference><ContentType>{content}</ContentType>"
        f"<TableName>{name}</TableName></ContentClassification>{''.join(parts)}</XTbML>"
    )
