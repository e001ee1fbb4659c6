package jobconfig

import (
	"regexp"
	"strings"

	"github.com/mlgate/mlgate/internal/jsontree"
)

// llmParams tune a call to an LLM. MLflow passes them to litellm last, where other keys could
// replace the model, its address, the headers or the credentials.
var llmParams = object{
	"temperature": number, "top_p": number, "top_k": number, "min_p": number, "seed": number, "n": number,
	"max_tokens": number, "max_completion_tokens": number, "max_output_tokens": number,
	"presence_penalty": number, "frequency_penalty": number, "repetition_penalty": number,
	"logprobs": boolean, "top_logprobs": number, "logit_bias": mapOf(number),
	"stop": textOrTexts, "stop_sequences": texts,
	"reasoning_effort": text, "verbosity": text, "thinking": object{"type": text, "budget_tokens": number},
	"response_format":     object{"type": text, "json_schema": data},
	"parallel_tool_calls": boolean, "service_tier": text, "user": text,
	"timeout": number, "num_retries": number, "max_retries": number, "drop_params": boolean,
	"aws_region_name": region, "vertex_location": region, "vertex_ai_location": region,
}

var (
	textOrTexts = ifKind(jsontree.Array, texts, text)
	// A region becomes part of a host name.
	region = matching(`^[a-z0-9-]*$`, "the name of a region, such as us-east-1")

	modelURI     = textFunc(checkModelURI)
	provider     = textFunc(checkProvider)
	modelName    = textFunc(checkModelName)
	endpointName = textFunc(addEndpoint)
	secretID     = textFunc(addSecret)
)

const gatewayProvider = "gateway"

var (
	providerPattern  = regexp.MustCompile(`^[\w.-]*$`)
	modelNamePattern = regexp.MustCompile(`^[\pL\pN_.:@/+= -]*$`)
	// litellm takes the fourth field of a Bedrock ARN as the region.
	arnPattern = regexp.MustCompile(`^[^:]*:[^:]*:[^:]*:[a-z0-9-]*:`)
)

// checkModelURI checks "provider:/name", or a bare name such as "databricks".
func checkModelURI(uri string, refs *References) *violation {
	providerName, name, ok := strings.Cut(uri, ":/")
	if !ok {
		return checkModelName(uri, refs)
	}
	name = strings.TrimLeft(name, "/")
	if strings.EqualFold(providerName, gatewayProvider) {
		refs.Endpoints = append(refs.Endpoints, name)
	} else if v := checkProvider(providerName, refs); v != nil {
		return v
	}
	return checkModelName(name, refs)
}

func checkProvider(name string, refs *References) *violation {
	if !providerPattern.MatchString(name) {
		return mustBe("written with a plain provider name, such as openai")
	}
	if strings.EqualFold(name, gatewayProvider) {
		refs.Endpoints = append(refs.Endpoints, "")
	}
	return nil
}

// checkModelName keeps a name from choosing the address that is called. Some of litellm's
// providers take a URL for a model, and others put the name into the path of theirs.
func checkModelName(name string, _ *References) *violation {
	switch {
	case namesAddress(name):
		return notAllowed(addressInName)
	case !modelNamePattern.MatchString(name):
		return mustBe("written with only letters, digits, spaces and _.:@/+=- in the model's name")
	}
	return nil
}

const addressInName = "a URL or path in a model's name could send the server's credentials elsewhere"

func namesAddress(model string) bool {
	return strings.Contains(model, ":/") || strings.Contains(model, "..") || strings.Contains(model, "arn:aws") && !arnPattern.MatchString(model)
}

func addEndpoint(name string, refs *References) *violation {
	if name != "" {
		refs.Endpoints = append(refs.Endpoints, name)
	}
	return checkModelName(name, refs)
}

func addSecret(id string, refs *References) *violation {
	if id != "" {
		refs.SecretIDs = append(refs.SecretIDs, id)
	}
	return nil
}
