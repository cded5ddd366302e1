"""The yardstick: a FastAPI route that parses a patient and does nothing else."""

from fastapi import FastAPI
from pydantic import BaseModel

app = FastAPI()


class Patient(BaseModel):
    patient_id: str | None = None
    covariates: dict[str, float | str | None]


@app.post("/recommendations")
async def recommend(patient: Patient) -> dict[str, str | None]:
    return {"patient_id": patient.patient_id}
