package table

import "github.com/mlgate/mlgate/access"

var webhookRows = workspacesOnly("Webhooks",
	post("2.0/mlflow/webhooks").needs(create, access.Webhooks),
	get("2.0/mlflow/webhooks").needs(list, access.Webhooks),
	get("2.0/mlflow/webhooks/{webhook_id}").needs(read, access.Webhooks).names(webhook()),
	patch("2.0/mlflow/webhooks/{webhook_id}").needs(update, access.Webhooks).names(webhook()),
	del("2.0/mlflow/webhooks/{webhook_id}").needs(remove, access.Webhooks).names(webhook()),
	post("2.0/mlflow/webhooks/{webhook_id}/test").needs(update, access.Webhooks).names(webhook()),
)

func webhook() Ref { return NewRef(Webhook, "{webhook_id}") }
