"""The further charts that a published report needs, drawn for the sites that a study shows in detail."""
