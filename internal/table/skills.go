package table

import "github.com/mlgate/mlgate/access"

// Skills are named by names, which MLflow looks up in the workspace alone.
func skillRows() []Row {
	const skills = access.Skills
	rows := []Row{
		post("3.0/mlflow/skills").needs(create, skills),
		get("3.0/mlflow/skills").needs(list, skills),
		post("3.0/mlflow/skills/bulk-register").needs(create, skills),
	}
	// An organization's skills come first, since {name} would match "@organization" too.
	for _, skill := range []string{"3.0/mlflow/skills/@{organization}/{name}", "3.0/mlflow/skills/{name}"} {
		rows = append(rows,
			get(skill).needs(read, skills),
			patch(skill).needs(update, skills),
			del(skill).needs(remove, skills),
			post(skill+"/tags").needs(update, skills),
			del(skill+"/tags/{key...}").needs(update, skills),
			post(skill+"/aliases").needs(update, skills),
			get(skill+"/aliases/{alias}").needs(read, skills),
			del(skill+"/aliases/{alias}").needs(update, skills),
			get(skill+"/versions").needs(list, skills),
			post(skill+"/versions").needs(update, skills).streamed(),
			get(skill+"/versions/{version}").needs(read, skills),
			patch(skill+"/versions/{version}").needs(update, skills),
			del(skill+"/versions/{version}").needs(update, skills),
			post(skill+"/versions/{version}/tags").needs(update, skills),
			del(skill+"/versions/{version}/tags/{key...}").needs(update, skills),
		)
	}
	return workspacesOnly("Skills", rows...)
}
