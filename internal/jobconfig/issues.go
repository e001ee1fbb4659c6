package jobconfig

// schedule lists the fields of an experiment's schedule for issue detection.
var schedule = object{
	"version": number, "paused": boolean, "cadence": text, "timezone": text, "fireTime": text, "weekday": number,
	"model": object{"provider": provider, "model": modelName, "endpointName": endpointName, "secretId": secretID},
}

// llmSettings are the same choice of a model, as a request for issue detection spells it.
var llmSettings = object{"provider": provider, "model": modelName, "endpoint_name": endpointName, "secret_id": secretID}
